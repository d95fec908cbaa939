"""Opening a user's file: its size limit, and its bytes as text."""

import codecs
import gzip
import math
import zlib
from pathlib import Path

MAX_TEXT_BYTES = 16 * 2**20
MAX_BINARY_BYTES = 256 * 2**20
LIMITS = (
    f"the limit is {MAX_TEXT_BYTES >> 20} MiB for text and .xlsx, unpacked, "
    f"and {MAX_BINARY_BYTES >> 20} MiB for .npy, .npz and .mat"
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


def first_bytes(path: Path, count: int) -> bytes:
    """After unpacking, if the file is gzipped."""
    check_file(path, math.inf)
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        try:
            return (gzip.GzipFile(fileobj=file) if is_packed else file).read(count)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path} is a damaged gzip file ({error}); pack it again") from None


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a code page, with plain line ends."""
    check_file(path, MAX_TEXT_BYTES)
    if len(raw := first_bytes(path, MAX_TEXT_BYTES + 1)) > MAX_TEXT_BYTES:
        raise ValueError(f"{path} is too large once unpacked; {LIMITS}")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    head = raw[:4096]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:  # UTF-16 without its mark.
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Numbers are ASCII in every code page, so a wrong guess can only garble names.
        text = raw.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError(f"{path} is not text; export it as CSV, .npy, .npz or .mat")
    return text.replace("\r\n", "\n").replace("\r", "\n")
