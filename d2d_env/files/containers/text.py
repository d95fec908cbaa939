"""Opening a user's file: its size limit, and its bytes as text."""

import codecs
import gzip
import io
import itertools
import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

MAX_TEXT_BYTES = 16 * 2**20
MAX_BINARY_BYTES = 256 * 2**20
MAX_LIST_BYTES = 2**30
_PIECE_BYTES = 4 * 2**20
LIMITS = (
    f"the limit is {MAX_TEXT_BYTES >> 20} MiB for text and .xlsx once unpacked, but "
    f"{MAX_LIST_BYTES >> 30} GiB for an edge list, and {MAX_BINARY_BYTES >> 20} MiB for .npy, .npz "
    "and .mat; keep fewer rows or columns"
)
# Any further code page would be taken for some Western files. Latin-1 reads what cp1252 cannot.
_NARROW = ["utf_8", "cp1252", "latin_1"]
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]  # Only these write a digit with a zero byte.


def check_file(path: Path, limit_bytes: float) -> None:
    """Raise unless ``path`` is a regular file within the limit."""
    if not path.exists():
        raise ValueError(f"{path}: no such file")
    if not path.is_file():
        raise ValueError(f"{path} is not a regular file")
    if (size := path.stat().st_size) > limit_bytes:
        raise ValueError(f"{path} has {size / 2**20:,.1f} MiB; {LIMITS}")


def _blocks(path: Path, size: int) -> Iterator[tuple[bytes, int]]:
    """A file's blocks, unpacked if it is gzipped, each with the place in the file so far."""
    check_file(path, math.inf)
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        try:
            stream = gzip.GzipFile(fileobj=file) if is_packed else file
            while block := stream.read(size):
                yield block, file.tell()
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path} is a damaged gzip file ({error}); pack it again") from None


def first_bytes(path: Path, count: int) -> bytes:
    return next(_blocks(path, count), (b"", 0))[0]


def is_long(path: Path) -> bool:
    """Whether it must be read in pieces. Raises if it is past the limit even for that."""
    check_file(path, MAX_LIST_BYTES)
    total = 0
    for block, _ in _blocks(path, _PIECE_BYTES):  # Unpacking is quick, beside reading the rows.
        if (total := total + len(block)) > MAX_LIST_BYTES:
            _refuse_size(path)
    return total > MAX_TEXT_BYTES


def _refuse_size(path: Path) -> NoReturn:
    raise ValueError(f"{path} is too large; {LIMITS}")


def encoding_of(path: Path) -> str:
    """The encoding of a file's text, or of its start if it is a long list."""
    from charset_normalizer import from_bytes

    content = first_bytes(path, MAX_TEXT_BYTES)
    while len(content) > MAX_TEXT_BYTES - 4096 and not content[-1:].isascii():
        content = content[:-4]  # The start must not end within a letter.
    # A stray zero byte would otherwise make a table pass for UTF-16.
    has_mark = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    is_wide = has_mark or content.rstrip(b"\0").count(0) > len(content) / 5
    candidates = _WIDE if is_wide else _NARROW
    # A table is no prose, so no text is too odd, and the library's ranking cannot overrule UTF-8.
    found = from_bytes(content, cp_isolation=candidates, threshold=10, preemptive_behaviour=False)
    if not found:
        raise ValueError(f"{path} is not text; export it as CSV, .npy, .npz or .mat")
    return min((match.encoding for match in found), key="utf_8".__ne__)


def pieces(path: Path, encoding: str, size: int = _PIECE_BYTES) -> Iterator[tuple[str, int]]:
    """Whole lines with plain ends, and the place in the file after each piece."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), True)
    rest = ""
    for block, place in itertools.chain(_blocks(path, size), [(b"", path.stat().st_size)]):
        try:
            text = (rest + decoder.decode(block, not block)).lstrip("\ufeff")
        except UnicodeDecodeError:
            raise ValueError(
                f"{path} is not in {encoding}; name its code page, as in "
                f"{path.name}:encoding=cp1252"
            ) from None
        if "\0" in text.rstrip("\0\x1a"):
            raise ValueError(f"{path} is not text; export it as CSV, .npy, .npz or .mat")
        whole, end, rest = text.rpartition("\n") if block else (text.rstrip("\0\x1a"), "", "")
        if len(rest) > MAX_TEXT_BYTES:
            _refuse_size(path)
        yield whole + end, place


def read_bytes(path: Path) -> bytes:
    """The unpacked content of a file that is within the limit for text."""
    check_file(path, MAX_TEXT_BYTES)
    if len(content := first_bytes(path, MAX_TEXT_BYTES + 1)) > MAX_TEXT_BYTES:
        _refuse_size(path)
    return content


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a code page."""
    read_bytes(path)  # It refuses a file that is too large.
    return "".join(text for text, _ in pieces(path, encoding or encoding_of(path), MAX_TEXT_BYTES))
