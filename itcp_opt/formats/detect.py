"""Telling which format a source has, and handing it to that format's reader."""

import os

from itcp_opt.core.errors import InputError
from itcp_opt.core.network import Network
from itcp_opt.formats.draft import Draft, draft_of
from itcp_opt.formats.files import blaming
from itcp_opt.formats.json_text import read_json
from itcp_opt.formats.network_file import read_network_file
from itcp_opt.formats.options import Options


def name_of(source: object) -> str:
    """What messages call a source."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "network"


def read_draft(source: object, options: Options) -> Draft:
    """Read a source."""
    if isinstance(source, Network):
        return draft_of(source)
    name = name_of(source)
    document = read_json(source) if isinstance(source, str | os.PathLike) else source
    with blaming(name):
        if not isinstance(document, dict):
            raise InputError("this is not a network file.")
        return read_network_file(document, name)
