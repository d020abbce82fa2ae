"""Writing a network file."""

import gzip
from pathlib import Path

from itcp_opt.core.errors import InputError, require_instance
from itcp_opt.core.network import Network
from itcp_opt.formats.atomic import replacing
from itcp_opt.formats.files import FilePath
from itcp_opt.formats.json_text import dump_json
from itcp_opt.formats.network_file import network_document

_ONLY_READ = (".csv", ".tsv", ".xlsx", ".geojson", ".kml", ".kmz", ".graphml")


def save_network(network: Network, path: FilePath) -> None:
    """Write a network file, gzipped if the name ends in .gz. It is written whole or not at all.

    Raises:
        InputError: the file cannot be written, or its name promises another format.
    """
    require_instance(network, Network)
    name = Path(path).name.lower()
    if name.removesuffix(".gz").endswith(_ONLY_READ):
        raise InputError(f"cannot write {path}: a network file is JSON, so end its name in .json.")
    data = dump_json(network_document(network)).encode(errors="replace")
    with replacing(path) as scratch:
        scratch.write_bytes(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)
