"""What the words of a header say: which column is which, and in what unit."""

import re
from collections.abc import Sequence

_IDS = "id ids idx index no nr num number name label addr address mac eui uid ip"
_DEVICES = (
    "node nodes device devices dev user ue ud mote sensor station sta site host tag vehicle veh"
)
_NAMING = set(f"{_IDS} {_DEVICES}".split())
SENDER = {"src", "source", "tx", "from", "sender", "transmitter"}
RECEIVER = {"dst", "dest", "destination", "rx", "to", "receiver", "target", "neighbor", "neighbour"}
FILES = {"f", "file", "files", "content", "packet", "pkt", "chunk", "segment"}
_BESIDE = "time timestamp t date datetime channel ch freq frequency seq"
BESIDE_A_LINK = set(_BESIDE.split())  # Columns of a log that never hold a link's strength.
DEVICES = set(_DEVICES.split())
METRES = {
    word: metres
    for words, metres in (
        ("m metre metres meter meters", 1.0),
        ("km kilometre kilometres kilometer kilometers", 1000.0),
        ("cm", 0.01),
        ("mm", 0.001),
        ("ft feet", 0.3048),
        ("mi miles", 1609.344),
    )
    for word in words.split()
}
_PLACING = {"pos", "position", "coord", "coordinate", "loc", "location", "utm", "gps", "in", "geo"}
_PLACING |= {"deg", "degrees", "wgs", "84", "local", *METRES, *DEVICES}
_JOINED = re.compile(
    r"(src|dst|tx|rx|node|mote|dev|device|user|pos|coord|gps|path|x|y|z|mean|avg)"
    r"(id|node|mac|addr|pos|coord|lat|lon|loss|gain|x|y|z|rssi|snr)"
)
_DELIVERY = {"pdr", "prr", "delivery"}
_SPREADS = {"std", "stddev", "sd", "var", "min", "max", "count"}
_LOSSES = {"loss", "losses", "erasure", "per", "plr"}
_NOT_A_SHARE = _SPREADS | {"db", "path", "burst", "second", "slot", "hour", "day"}
_NOT_THE_LINK = _SPREADS | {"noise", "antenna", "tx"}
_NOT_THE_LINK |= {"threshold", "exponent", "error", "err", "packet", "pkt", "rate", "ratio"}


def words_of(name: str) -> list[str]:
    """Split a header into words: ``gpsLat``, ``GPS_LAT`` and ``gpslat`` give gps and lat."""
    plain = re.sub(r"dB(m?)", r" db\1 ", name)
    found = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W\d_]+", plain)
    joined = ((word.lower(), _JOINED.fullmatch(word.lower())) for word in found)
    return [part for word, parts in joined for part in (parts.groups() if parts else [word])]


def columns_for(header: Sequence[str], role: set[str], beside: set[str] = _NAMING) -> list[int]:
    """The columns that have a word of ``role``, and no other words but those ``beside``."""
    every = [set(words_of(name)) for name in header]
    return [index for index, own in enumerate(every) if own & role and own <= role | beside]


def axis_columns(header: Sequence[str], role: set[str]) -> list[int]:
    return columns_for(header, role, _PLACING)


def id_columns(header: Sequence[str]) -> list[int]:
    """The columns that name devices, with a device's id before a mere row number."""
    found = columns_for(header, _NAMING, _NAMING | {"64", "48"})
    found = [index for index in found if header[index]]
    return sorted(
        found, key=lambda i: set(words_of(header[i])) <= {"index", "idx", "no", "nr", "site"}
    )


def link_units_in(name: str, is_title: bool = False) -> tuple[str, ...]:
    """The values of ``link_unit`` that a column's name, or a title, allows; perhaps none."""
    if strengths := strength_units_in(name, is_title):
        return strengths
    words = set(words_of(name))
    if not words & _DELIVERY or words & _SPREADS or (is_title and len(words) > 3):
        return ()
    return ("pdr-percent",) if says_percent(name) else ("pdr", "pdr-percent")


def says_losses(name: str) -> bool:
    """Whether it heads the share of packets that are lost, and no path loss or count."""
    words = set(words_of(name))
    return bool(words & _LOSSES) and not (words & _NOT_A_SHARE or strength_units_in(name))


def says_deliveries(name: str) -> bool:
    return bool(set(words_of(name)) & {*_DELIVERY, "reliability", "success", "psr"})


def says_percent(name: str) -> bool:
    return "%" in name or bool(set(words_of(name)) & {"percent", "pct", "percentage"})


def strength_units_in(name: str, is_title: bool = False) -> tuple[str, ...]:
    """The units of a link's strength that a name can mean, leaving out delivery ratios."""
    words = set(words_of(name))
    if words & _NOT_THE_LINK and not ("snr" in words and words & _NOT_THE_LINK == {"ratio"}):
        return ()
    is_db, is_linear = bool(words & {"db", "decibels"}), bool(words & {"linear", "lin"})
    found: list[tuple[str, ...]] = []
    for unit, own in (("snr", {"snr", "sinr"}), ("gain", {"gain", "gains"})):
        if words & own:
            allowed = {f"{unit}-db": not is_linear, unit: not is_db}
            found.append(tuple(name for name, is_allowed in allowed.items() if is_allowed))
    if words & {"pl", "attenuation"} or ("loss" in words and (is_db or "path" in words)):
        found.append(("path-loss-db",))
    is_power = "dbm" in words and not is_title and not found
    if (words & {"rssi", "rss"} or is_power) and not words & {"mw", "w", "raw"}:
        found.append(("rssi-dbm",))
    is_passing_word = is_title and len(words) > 3 and not (is_db or is_linear or "dbm" in words)
    return found[0] if len(found) == 1 and not is_passing_word else ()


def length_unit_in(title: str) -> str | None:
    """The unit in "positions in km" or "x (km)"; none in "a 2 km cell" or "speed in km/h"."""
    units = "|".join([*METRES, "degrees"])
    found = re.findall(rf"(?:\bin |\bunits? ?[:=]? ?|[(\[_])({units})\b(?! ?/)", title.lower())
    is_about_places = re.search(r"\b(pos|coord|loc|unit|dist|x\b|x_|all\b|values)", title.lower())
    return found[0] if found and (is_about_places or len(title.split()) < 4) else None
