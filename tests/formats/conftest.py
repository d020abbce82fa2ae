import json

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
