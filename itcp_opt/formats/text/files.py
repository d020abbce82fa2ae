"""Files: read within limits, unpacked and decoded; and written whole or not at all."""

import codecs
import gzip
import io
import os
import re
import secrets
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

import charset_normalizer

from itcp_opt.core.errors import InputError, notice, quoted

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
            import psutil

            scratch = _SCRATCH.fullmatch(path.name)
            if scratch and not psutil.pid_exists(int(scratch[1])):
                path.unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None
