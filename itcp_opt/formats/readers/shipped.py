"""The files of the benchmark library, which are shipped inside the package."""

import json
import lzma
from functools import cache
from importlib.resources import files
from typing import Any

from itcp_opt.core.errors import require_known

PREFIX = "library:"

_FOLDER = files("itcp_opt.formats") / "library" / "data"


@cache
def index() -> dict[str, dict[str, Any]]:
    """By name, each instance's tags, size, best ratio and bound."""
    return dict(json.loads((_FOLDER / "index.json").read_text("utf-8")))


def document_of(name: str) -> dict[str, Any]:
    """The content of an instance's network file."""
    require_known("instance", name, index())
    return _unpacked(f"{name}.json.xz")


def plan_document_of(name: str) -> dict[str, Any]:
    """The content of an instance's plan file."""
    return _unpacked(f"{name}.plan.json.xz")


def _unpacked(file: str) -> dict[str, Any]:
    return dict(json.loads(lzma.decompress((_FOLDER / file).read_bytes())))
