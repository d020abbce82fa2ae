"""JSON and XML: read with limits and clear errors. JSON is written for people to read.

No XML entity is expanded, and nothing is fetched.
"""

import json
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.formats.text import files
from itcp_opt.runtime.processes import no_garbage_collection

_WIDTH = 100
_BATCH = 10_000  # rows that are joined at once, which bounds the memory for millions

HAS_ENTITIES = "it declares XML entities, which are never expanded. Write their text out."


@no_garbage_collection()
def parse_json(text: str) -> object:
    """Parse JSON, refusing a repeated key and a document past the limits."""
    files.require_few_values(sum(map(text.count, ",[{")), "JSON values")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
            raise InputError(f"the JSON ends too early, at {place}: is it cut short?") from None
        near = text[max(0, error.pos - 20) : error.pos + 20].strip()
        raise InputError(
            f"not valid JSON at {place}, near {quoted(near)}: {error.msg.removesuffix(' at')}."
        ) from None
    except RecursionError:
        raise files.too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number in the JSON has thousands of digits.") from None
    require_shallow(document)
    return document


def require_shallow(document: object) -> None:
    level: Collection[Any] = [[document]]
    for _ in range(files.NESTING + 1):
        inner = (v for part in level for v in (part.values() if isinstance(part, dict) else part))
        # By identity, since a document from Python may hold one part many times, or itself.
        level = {id(value): value for value in inner if isinstance(value, (dict, list))}.values()
        if not level:
            return
    raise files.too_deep()


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        key, value = next((pair for pair in pairs if pair[0] == "id"), pairs[0])
        raise InputError(
            f"the key {quoted(repeated)} is given twice in the object that has "
            f"{quoted(key)}: {quoted(value)}. Keep one."
        )
    return members


def dump_json(document: object) -> str:
    """JSON with one node, link or schedule entry a line, and a line end after it."""
    return _laid_out(document, 0) + "\n"


def _laid_out(value: object, depth: int) -> str:
    indent = "\n" + " " * depth
    if isinstance(value, dict) and value:
        nested = any(isinstance(m, Collection) and not isinstance(m, str) for m in value.values())
        if depth and not nested and len(line := _line(value)) <= _WIDTH:
            return line
        ends = "{}"
        rows = [f"{_line(str(key))}: {_laid_out(item, depth + 1)}" for key, item in value.items()]
    elif isinstance(value, Sequence) and value and isinstance(value[0], dict | list | tuple):
        ends = "[]"
        batches = (value[start : start + _BATCH] for start in range(0, len(value), _BATCH))
        rows = [f",{indent} ".join(map(_line, batch)) for batch in batches]
    else:
        return _line(value)
    inside = f",{indent} ".join(rows)
    return f"{ends[0]}{indent} {inside}{indent}{ends[1]}"


_line = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


class _Builder(TreeBuilder):
    """Drops namespaces, which differ between versions and writers, and limits the nesting."""

    depth = 0

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        self.depth += 1
        if self.depth > files.NESTING:
            raise files.too_deep()
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse_xml(text: str) -> Element:
    """The root element. Tags have no namespace."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    files.require_few_values(text.count("<"), "XML tags")
    parser = DefusedXMLParser(target=_Builder())
    try:
        parser.feed(text.lstrip())
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError(HAS_ENTITIES) from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"not well-formed XML ({error}). Is it damaged or cut short?") from None
    return root


def text_in(element: Element | None) -> str:
    """All the text inside an element, trimmed."""
    return "" if element is None else "".join(element.itertext()).strip()
