"""What the user says after a file's colon: ``log.csv:from=src,to=dst,value=signal``."""

import codecs
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path

# The key "" holds a bare word: a sheet, an array or a column of values.
FileOptions = Mapping[str, str]

_OF_ANY = ("encoding", "sheet")
_OF_LISTS = ("skip", "only", *_OF_ANY)
_OF_LINKS = ("from", "to", "value", "noise", "missing", "mirror", *_OF_LISTS)
_OF_PLACES = ("id", "time", "x", "y", "z", "lat", "lon", "fps", *_OF_LISTS)
KEYS = {"links": _OF_LINKS, "snr_db": _OF_LINKS, "cache": _OF_ANY, "wants": _OF_ANY}
KEYS |= {"positions_m": _OF_PLACES, "trajectory": _OF_PLACES}
KEYS |= {"erasure_probability": ("id", *_OF_LINKS), "popularity": ("id", "value", "skip", *_OF_ANY)}


def split_path(argument: str, given: str | os.PathLike[str]) -> tuple[Path, dict[str, str]]:
    """The path and the options. The path ends at the first colon before which there is a file."""
    text = os.fspath(given)
    ends = [len(text), *(colon.start() for colon in re.finditer(":", text))]
    end = next((end for end in ends if _is_there(text[:end], end == len(text))), None)
    if end in (None, len(text)):
        return Path(text if end else re.sub(r"(\.\w+):[^/\\]+$", r"\1", text)).expanduser(), {}
    assert end is not None
    path, rest = Path(text[:end]).expanduser(), text[end + 1 :]
    if not (pairs := re.findall(r"(?:^|[,:])\s*(\w+)\s*=", rest)):
        return path, {"": rest}
    bare, *parts = re.split(r"(?:^|[,:])\s*(\w+)\s*=", rest)
    options = dict(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))
    if wrong := [
        key
        for key in pairs
        if key not in KEYS[argument] or pairs.count(key) > 1 or not options[key]
    ]:
        raise ValueError(
            f"{path}: {wrong[0]}= is unknown, empty or given twice; after the colon, {argument} "
            f"takes {', '.join(KEYS[argument])}"
        )
    _check_values(path, options)
    return path, ({"": sheet} if (sheet := options.pop("sheet", bare)) else {}) | options


def _is_there(text: str, is_whole: bool) -> bool:
    try:
        return Path(text).expanduser().is_file() or (is_whole and Path(text).expanduser().exists())
    except OSError:  # Too long for a name.
        return False


def _check_values(path: Path, options: FileOptions) -> None:
    try:
        codecs.lookup(options.get("encoding", "utf-8"))
        b"".decode(options.get("encoding", "utf-8"))
    except LookupError:
        raise ValueError(
            f"{path}: unknown encoding; give one such as cp1251 or shift_jis"
        ) from None
    if (
        not 0 < _number(options.get("fps", "1")) < math.inf
        or not options.get("skip", "0").isdecimal()
    ):
        raise ValueError(f"{path}: fps must be a number above 0, and skip a number of lines")
    if options.get("mirror", "true").lower() not in ("true", "false"):
        raise ValueError(f"{path}: mirror must be true or false")
    if options.get("missing", "none") != "none" and math.isnan(_number(options["missing"])):
        raise ValueError(f"{path}: missing must be the number that stands for no link, or none")


def _number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return math.nan


def missing_marker(options: FileOptions) -> float:
    return _number(options.get("missing", "none"))


def is_mirrored(options: FileOptions, by_default: bool = False) -> bool:
    """Whether a link that is given in one direction only holds in the other too."""
    return options["mirror"].lower() == "true" if "mirror" in options else by_default


def refuse_unused(label: str, options: FileOptions, *used: str) -> None:
    """Raise if an option was given that has no effect here."""
    if unused := [
        f"{key}={options[key]}" if key else options[key] for key in options if key not in used
    ]:
        raise ValueError(f"{label}: {unused[0]!r} after the colon means nothing here; remove it")
