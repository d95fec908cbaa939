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
FALLBACK = "cp1252"
LIMITS = (
    f"the limit is {MAX_TEXT_BYTES >> 20} MiB for text and .xlsx once unpacked, but "
    f"{MAX_LIST_BYTES >> 30} GiB for an edge list, and {MAX_BINARY_BYTES >> 20} MiB for .npy, .npz "
    "and .mat; keep fewer rows or columns"
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark is the start of this one.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, limit_bytes: float) -> None:
    """Raise unless ``path`` is a regular file within the limit."""
    if not path.exists():
        raise ValueError(f"{path}: no such file")
    if not path.is_file():
        raise ValueError(f"{path} is not a regular file")
    if (size := path.stat().st_size) > limit_bytes:
        raise ValueError(f"{path} has {size / 2**20:,.1f} MiB; {LIMITS}")


def _blocks(path: Path, size: int) -> Iterator[tuple[bytes, int]]:
    """After unpacking, if the file is gzipped. Each comes with the place in the file so far."""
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


def encoding_of(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    head = raw[:4096]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:  # UTF-16 without its mark.
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder(encoding)().decode(raw, final=len(raw) < _PIECE_BYTES)
    except UnicodeDecodeError:
        return FALLBACK  # Numbers are ASCII in every code page, so this can only garble names.
    return encoding


def pieces(path: Path, encoding: str | None, size: int = _PIECE_BYTES) -> Iterator[tuple[str, int]]:
    """Whole lines with plain ends, and the place in the file after each piece."""
    used, rest = encoding or encoding_of(first_bytes(path, size)), ""
    errors = "replace" if used == FALLBACK and not encoding else "strict"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(used)(errors), True)
    for block, place in itertools.chain(_blocks(path, size), [(b"", path.stat().st_size)]):
        try:
            text = (rest + decoder.decode(block, not block)).lstrip("\ufeff")
        except UnicodeDecodeError:
            raise ValueError(
                f"{path} is not in {used}; name its code page, as in {path.name}:encoding=cp1252"
            ) from None
        if "\0" in text.rstrip("\0\x1a"):
            raise ValueError(f"{path} is not text; export it as CSV, .npy, .npz or .mat")
        whole, end, rest = text.rpartition("\n") if block else (text.rstrip("\0\x1a"), "", "")
        if len(rest) > MAX_TEXT_BYTES:
            _refuse_size(path)
        yield whole + end, place


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a code page."""
    check_file(path, MAX_TEXT_BYTES)
    if len(first_bytes(path, MAX_TEXT_BYTES + 1)) > MAX_TEXT_BYTES:
        _refuse_size(path)
    return "".join(text for text, _ in pieces(path, encoding, MAX_TEXT_BYTES))
