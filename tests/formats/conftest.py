import json
import re
import shlex

import pytest

from itcp_opt.core.errors import InputError
from itcp_opt.formats.load import load_network


@pytest.fixture
def write(tmp_path):
    """Save text, bytes or a JSON document, and give its path."""

    def save(content, name="sites.csv"):
        if isinstance(content, dict):
            content = json.dumps(content)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def refusal():
    """The message with which loading a source is refused."""

    def message(source, **options):
        with pytest.raises(InputError) as caught:
            load_network(source, **options)
        return str(caught.value)

    return message


@pytest.fixture
def convert(cli):
    """The network that the command gives, or None if it refuses; and what it says."""

    def run(*arguments):
        done = cli("convert", *arguments)
        assert done.code in (0, 2), done.err
        return load_network(json.loads(done.out)) if done.code == 0 else None, done.err

    return run


@pytest.fixture
def advised(convert):
    """The network after doing as a user would: adding the options that follow some words."""

    def run(words, *arguments):
        told = convert(*arguments)[1]
        options = re.match(
            r"(?: ?--[a-z-]+ (?:'[^']*'|[^\s;]*[^\s.,;]))+", told.partition(words)[2]
        )
        assert options, told
        offered = shlex.split(options[0])
        kept = list(arguments)
        if "--columns" in offered and "--columns" in kept:
            del kept[kept.index("--columns") : kept.index("--columns") + 2]
        network, told = convert(*kept, *offered)
        assert network, told
        return network

    return run
