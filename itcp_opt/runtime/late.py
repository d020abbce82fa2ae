"""Code that is imported on first use, because its libraries are slow to load."""

import importlib
from typing import Any


def load(path: str) -> Any:
    """The object that "module:name" stands for inside this package."""
    module, name = path.split(":")
    return getattr(importlib.import_module(f"itcp_opt.{module}"), name)
