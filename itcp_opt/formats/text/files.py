"""From a path to bytes and from bytes to text: gzip, zip, encodings and the limits on size."""

import codecs
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from itcp_opt.core.errors import InputError, notice, quoted

FilePath: TypeAlias = str | os.PathLike[str]

FILE_BYTES = 250_000_000  # after unzipping
VALUES = 20_000_000  # JSON values, XML tags or table cells in one file
NESTING = 100

_CHUNK = 1 << 20
_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}?encoding\s*=\s*[\"']([\w.:-]+)")
#: What the zip and gzip modules raise for a damaged or encrypted archive.
ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


@contextmanager
def blaming(place: FilePath) -> Iterator[None]:
    """Begin the message of any InputError raised inside with `place`, unless it already does."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{place}: ", f"{place} ")):
            raise
        raise InputError(f"{place}: {error}") from None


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
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except ARCHIVE_ERRORS as error:
        raise damaged("zip archive", error) from None
    _require_small(sum(member.file_size for member in archive.infolist()))
    if any(member.compress_type not in (0, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
        raise InputError("this zip archive uses a compression other than deflate: unpack it first.")
    return archive


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """One file of an archive."""
    try:
        with archive.open(name) as member:
            return member.read(archive.getinfo(name).file_size + 1)
    except ARCHIVE_ERRORS as error:
        raise damaged("zip archive", error) from None


def damaged(kind: str, error: Exception) -> InputError:
    """The refusal of a file that its library cannot open."""
    return InputError(f"the {kind} is damaged or cut short ({quoted(error)}). Save it again.")


def require_few_values(count: int, what: str) -> None:
    """Refuse a file by a count of its separators, before it is parsed."""
    if count > VALUES:
        raise InputError(f"too many {what}: the limit is {VALUES:,} in one file.")


def too_deep() -> InputError:
    """The refusal of a file that nests past the limit."""
    return InputError(f"it is nested too deeply: the limit is {NESTING} levels.")


def decode(data: bytes, name: FilePath, encoding: str | None = None) -> str:
    """Text by its byte-order mark, else `encoding`, else what the bytes show or declare.

    What is then not UTF-8 is read as Windows-1252, with a notice.
    """
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _evident_encoding(data)
    try:
        text = data.decode(codec or "utf-8")
    except LookupError:
        raise InputError(
            f"unknown encoding {quoted(codec)}. Pass one such as --encoding cp1252."
        ) from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if codec:
            raise _undecodable(data, start, codec) from None
        text = _as_windows_text(data, start, name)
    if "\0" in text:
        raise _not_text()
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if not text or text.isspace():
        raise InputError("the file is empty.")
    return text


def _evident_encoding(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 and min(even, odd) * 4 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED.match(head)
    # A declaration of UTF-16 that can be read as ASCII is wrong: an editor saved the file again.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _as_windows_text(data: bytes, start: int, name: FilePath) -> str:
    if b"\0" in data:
        raise _not_text()
    if not data.decode(errors="ignore").isascii():  # part of it is UTF-8: either way garbles it
        raise _undecodable(data, start, "UTF-8")
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise _undecodable(data, start, "UTF-8 or Windows-1252") from None
    line, begins = text.count("\n", 0, start) + 1, text.rfind("\n", 0, start) + 1
    sample = text[max(begins, start - 15) : start + 15].splitlines()[0]
    notice(
        f"{name} is not UTF-8, so it was read as Windows-1252: line {line} has {quoted(sample)}. "
        "If that looks wrong, pass --encoding (cp1250, cp1251, ...)."
    )
    return text


def _not_text() -> InputError:
    return InputError("it has NUL bytes, so it is not text, and it is not xlsx, KMZ or gzip.")


def _undecodable(data: bytes, start: int, codec: str) -> InputError:
    line = data.count(b"\n", 0, start) + 1
    return InputError(
        f"line {line} is not {codec} text. Save the file as UTF-8, or pass --encoding with its "
        "code page (cp1250, cp1251, cp1252, ...)."
    )


def _gunzip(data: bytes) -> bytes:
    try:
        for _ in _chunks(gzip.GzipFile(fileobj=io.BytesIO(data))):
            pass  # measure first, so that an oversized file costs no memory
        return gzip.decompress(data)
    except InputError:
        raise
    except ARCHIVE_ERRORS as error:
        raise damaged("gzip file", error) from None


def _chunks(file: io.BufferedIOBase) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        _require_small(size)
        yield chunk


def _require_small(size: int) -> None:
    if size > FILE_BYTES:
        raise InputError(f"it is too large: the limit is {FILE_BYTES / 1e6:g} MB after unzipping.")
