"""What a user's network has and our model has not. No method reads it, and answers speak of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.rows import Capacity, checked_capacities


@dataclass(frozen=True)
class Unmodelled:
    """It is saved under the key "unmodelled" of a network file, whatever the file's version."""

    remarks: tuple[str, ...] = ()  #: sentences that every result repeats
    wire_capacities: tuple[Capacity, ...] = ()  #: plans take wires as unlimited

    def document(self) -> dict[str, list[Any]]:
        """As JSON; empty if there is nothing to say."""
        lists: dict[str, list[Any]] = {
            "remarks": list(self.remarks),
            "wire_capacities": [list(row) for row in self.wire_capacities],
        }
        return {key: rows for key, rows in lists.items() if rows}


def read_unmodelled(document: Mapping[str, Any]) -> Unmodelled:
    """What `Unmodelled.document` wrote, or a refusal."""
    remarks, wires = document.get("remarks", []), document.get("wire_capacities", [])
    if not isinstance(remarks, list) or not all(isinstance(text, str) for text in remarks):
        raise InputError(f"unmodelled: remarks must be a list of texts, not {quoted(remarks)}.")
    rows = checked_capacities(wires, "unmodelled: wire_capacities")
    if not all(isinstance(end, str) for row in rows for end in row[:2]):
        raise InputError("unmodelled: the ids in wire_capacities must be strings.")
    return Unmodelled(tuple(remarks), rows)
