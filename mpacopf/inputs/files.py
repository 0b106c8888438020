"""Read a user's file whatever its compression, encoding and line ends, up to a size limit."""

import codecs
import gzip
import io
import zlib
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TextIO

from mpacopf.errors import InputError

MAX_BYTES = 256 * 2**20  # MATPOWER's 82,000-bus case has 22 MiB
_GZIP_MAGIC = b"\x1f\x8b"
_BYTE_ORDER_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | PathLike[str], limit: int = MAX_BYTES) -> bytes:
    """The content, decompressed if it is gzip. `limit` holds before and after decompression."""
    try:
        if Path(path).is_dir():
            raise InputError("this is a folder; give the path of a file", path)
        if Path(path).stat().st_size > limit:
            raise _too_large(path, limit)
        with Path(path).open("rb") as file:
            content = _read_up_to(file, limit, path)
    except FileNotFoundError:
        raise InputError("no such file; check the path", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a valid path") from None
    if not content.startswith(_GZIP_MAGIC):
        return content
    try:
        return _read_up_to(gzip.GzipFile(fileobj=io.BytesIO(content)), limit, path)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"damaged gzip file ({error}); copy or compress it again", path) from None


def read_text(path: str | PathLike[str], limit: int = MAX_BYTES) -> str:
    """The text with no byte-order mark, and `\\n` for every line end."""
    return decode(read_bytes(path, limit), path)


def decode(content: bytes, path: str | PathLike[str]) -> str:
    """`read_text` for bytes already read."""
    return open_text(content, path).read().lstrip("\ufeff")


def open_text(content: bytes, path: str | PathLike[str]) -> TextIO:
    """A stream, because one emoji would make a single string four times the size of the file."""
    wide = _wide_encoding(content)
    content = content.removeprefix(codecs.BOM_UTF8)
    for encoding in [wide] if wide else ["utf-8", "cp1252", "latin-1"]:
        text = io.TextIOWrapper(io.BytesIO(content), encoding)
        with suppress(UnicodeDecodeError):
            while block := text.read(2**20):
                if "\0" in block:
                    raise InputError("this is a binary file, where text was expected", path)
            text.seek(0)
            return text
    raise InputError(f"damaged {wide} text; save it as UTF-8", path)


def _read_up_to(file: io.BufferedIOBase, limit: int, path: str | PathLike[str]) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(2**22):
        size += len(chunk)
        if size > limit:
            raise _too_large(path, limit)
        chunks.append(chunk)
    return b"".join(chunks)


def _too_large(path: str | PathLike[str], limit: int) -> InputError:
    return InputError(f"holds more than the limit of {limit / 2**20:g} MiB for such a file", path)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = content[0:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None
