"""Files, with their JSON or XML: read within limits, and written whole or not at all.

No XML entity is expanded, and nothing is fetched.
"""

import codecs
import gzip
import io
import json
import os
import re
import secrets
import shutil
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import charset_normalizer
import psutil

from itcp_opt.core.errors import InputError, notice, quoted
from itcp_opt.runtime.processes import no_garbage_collection

FilePath: TypeAlias = str | os.PathLike[str]

FILE_BYTES = 250_000_000  # after unzipping
VALUES = 20_000_000  # JSON values, XML tags or table cells in one file
NESTING = 100

NOT_READ = (
    "this format is not read. Save it as xlsx or CSV, or as GeoJSON, KML, KMZ, GraphML, GML, "
    "NetJSON or node-link JSON."
)

_CHUNK = 1 << 20
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be", "cp1252"]
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}?encoding\s*=\s*[\"'](?!(?i:utf))([\w.:-]+)")

_SCRATCH = re.compile(r"\.itcp-opt-(\d{1,9})-[0-9a-f]{12}(\..*)?")  # the number is its writer's pid
_swept: set[Path] = set()  # the folders that this process has written to

_WIDTH = 100
_BATCH = 10_000  # rows that are joined at once, which bounds the memory for millions

HAS_ENTITIES = "it declares XML entities, which are never expanded. Write their text out."


@contextmanager
def blaming(place: FilePath) -> Iterator[None]:
    """Begin the message of any InputError raised inside with `place`, unless it already does."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{place}: ", f"{place} ")):
            raise
        gap = " " if str(error).startswith("row ") else ": "
        raise InputError(f"{place}{gap}{error}") from None


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    try:
        with Path(path).open("rb") as file:
            _require_small(os.fstat(file.fileno()).st_size)
            data = b"".join(_chunks(file))  # a pipe has no size to check beforehand
    except InputError:
        raise
    except IsADirectoryError:
        raise InputError("this is a folder; name a file in it.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}.") from None
    return _gunzip(data) if data.startswith(b"\x1f\x8b") else data


def open_zip(data: bytes) -> zipfile.ZipFile:
    """A zip archive whose members fit the limit. `zipfile` unpacks no more than is declared."""
    with unpacking("zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    _require_small(sum(member.file_size for member in archive.infolist()))
    if any(member.compress_type not in (0, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
        raise InputError("this zip archive uses a compression other than deflate: unpack it first.")
    return archive


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    with unpacking("zip archive"), archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Refuse a file that its library cannot open. Those let through whatever bad input causes."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        fault = f"the {kind} is damaged or cut short ({quoted(error)})"
        raise InputError(f"{fault}. Save it again.") from None


def require_few_values(count: int, what: str) -> None:
    """Refuse a file by a count of its separators, before it is parsed."""
    if count > VALUES:
        raise InputError(f"too many {what}: the limit is {VALUES:,} in one file.")


def too_deep() -> InputError:
    return InputError(f"it is nested too deeply: the limit is {NESTING} levels.")


def decode(data: bytes, name: FilePath, encoding: str | None = None) -> str:
    """Text by its byte-order mark, else by `encoding` or XML's own, else as Unicode or cp1252."""
    if declared := _DECLARED.match(data[:200]):
        encoding = encoding or declared[1].decode()
    if not encoding or data.startswith(_MARKS):
        encoding = _detected(data, name)
    try:
        text = data.decode(encoding).lstrip("\ufeff").removesuffix("\x1a")
    except LookupError:
        raise InputError(f"unknown encoding {quoted(encoding)}. Try --encoding cp1252.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line} is not {encoding} text. Save the file as UTF-8, or pass --encoding with "
            "its code page (cp1250, cp1251, cp1252, ...)."
        ) from None
    if "\0" in text:
        raise InputError(NOT_READ)
    if not text or text.isspace():
        raise InputError("the file is empty.")
    return text


def _detected(data: bytes, name: FilePath) -> str:
    # Text that is UTF-8 in part is taken as such, as a code page would garble that part.
    if b"\0" not in data and (data.isascii() or not data.decode(errors="ignore").isascii()):
        return "UTF-8"
    best = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=10).best()
    if best and best.encoding == "cp1252" and b"\0" not in data:
        number, line = next(n for n in enumerate(str(best).split("\n"), 1) if not n[1].isascii())
        notice(
            f"{name} is not UTF-8, so it was read as Windows-1252: line {number} has "
            f"{quoted(line.strip())}. If that looks wrong, pass --encoding (cp1250, cp1251, ...)."
        )
    return best.encoding if best else "UTF-8"


def _gunzip(data: bytes) -> bytes:
    with unpacking("gzip file"):
        for _ in _chunks(gzip.GzipFile(fileobj=io.BytesIO(data))):
            pass  # measure first, so that an oversized file costs no memory
        return gzip.decompress(data)


def _chunks(file: io.BufferedIOBase) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        _require_small(size)
        yield chunk


def _require_small(size: int) -> None:
    if size > FILE_BYTES:
        raise InputError(f"it is too large: the limit is {FILE_BYTES / 1e6:g} MB after unzipping.")


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Give a scratch path with the same suffix; it replaces `path` only if the block succeeds."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder.")
    if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
        yield target
        return
    target = target.resolve()
    if target.parent not in _swept:
        _swept.add(target.parent)
        remove_scratch(target.parent)
    scratch = target.with_name(f".itcp-opt-{os.getpid()}-{secrets.token_hex(6)}{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text atomically, with its line ends as they are."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def remove_scratch(folder: Path) -> None:
    """Remove the scratch files that killed processes have left in a folder, if it is there."""
    with suppress(OSError):
        for path in list(folder.glob(".itcp-opt-*")):
            scratch = _SCRATCH.fullmatch(path.name)
            if scratch and not psutil.pid_exists(int(scratch[1])):
                path.unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None


@no_garbage_collection()
def parse_json(text: str) -> object:
    """Parse JSON, refusing a repeated key and a document past the limits."""
    require_few_values(sum(map(text.count, ",[{")), "JSON values")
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
        raise too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number in the JSON has thousands of digits.") from None
    require_shallow(document)
    return document


def require_shallow(document: object) -> None:
    level: Collection[Any] = [[document]]
    for _ in range(NESTING + 1):
        inner = (v for part in level for v in (part.values() if isinstance(part, dict) else part))
        # By identity, since a document from Python may hold one part many times, or itself.
        level = {id(value): value for value in inner if isinstance(value, (dict, list))}.values()
        if not level:
            return
    raise too_deep()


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
        if self.depth > NESTING:
            raise too_deep()
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse_xml(text: str) -> Element:
    """The root element. Tags have no namespace."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    require_few_values(text.count("<"), "XML tags")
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
