"""Reading one argument's source. A table that is refused shows how it was split, and the cure."""

import warnings

from d2d_env.files.containers.sheet import Sheet, UnclearColumnsError
from d2d_env.files.containers.sources import Source
from d2d_env.files.layouts.adjacency import as_edge_list, read_adjacency
from d2d_env.files.layouts.caches import read_cache
from d2d_env.files.layouts.contacts import CONTACT_TRACE, has_only_events, looks_like_contacts
from d2d_env.files.layouts.link_units import AS_GRAPH, GRAPH, UnknownUnitError
from d2d_env.files.layouts.links import read_links
from d2d_env.files.layouts.lists import read_popularity
from d2d_env.files.layouts.losses import read_losses
from d2d_env.files.layouts.pairs import lists_bare_pairs
from d2d_env.files.layouts.positions import read_positions
from d2d_env.files.layouts.proposals import candidates
from d2d_env.files.plausibility import warn_of_names
from d2d_env.files.reading import Reading


def read_source(
    name: str, source: Source, link_unit: str | None, position_unit: str | None, most_ids: int
) -> Reading:
    is_bare = name == "links" and link_unit in (None, GRAPH)
    if source.graph is not None and (not is_bare or source.options.keys() & {"", "value"}):
        source = as_edge_list(source, source.graph)
    units, sheet = (link_unit, position_unit), source.sheet
    if sheet is None:
        return _read(name, source, *units)
    sheet.most_ids = most_ids
    is_radio = name not in ("cache", "wants", "popularity", "erasure_probability")
    if is_radio and "value" not in source.options and has_only_events(sheet.head):
        sheet.refuse(sheet.head[0].line, CONTACT_TRACE)
    try:
        reading = _read(name, source, *units)
    except ValueError as error:
        if is_radio and looks_like_contacts(sheet):
            raise ValueError(f"{sheet.path}: {CONTACT_TRACE}") from None
        is_unclear = isinstance(error, UnclearColumnsError) or not sheet.is_understood
        cure = _cure(name, source, sheet, units) if is_unclear and is_radio else ""
        if name == "links" and link_unit == GRAPH:
            cure = ""
        elif name in ("links", "snr_db") and is_unclear and lists_bare_pairs(sheet):
            cause = f"{sheet.path} lists pairs, and no values; {AS_GRAPH}"
            raise ValueError(f"{cause}. If it is meant as a matrix, then: {error}") from None
        problem = str(error) if str(error).endswith("?") else f"{error}."
        raise ValueError(
            f"{problem} The first rows were split as {sheet.preview()}{cure}"
        ) from None
    warn_of_names(reading, source.may_be_garbled)
    return reading


def _cure(name: str, source: Source, sheet: Sheet, units: tuple[str | None, str | None]) -> str:
    """Suggest a naming of the columns, but only if it is settled and the table reads by it."""
    if not (found := candidates(sheet, name)):
        return ""
    options = {role: own[0] if len(own) == 1 else "?" for role, own in found.items()}
    if open_roles := [
        f"{role} could be {' or '.join(own)}" for role, own in found.items() if own[1:]
    ]:
        pattern = ",".join(
            f"{key}={value}" for key, value in (options | source.opened_with).items()
        )
        frames = (
            " If the time counts frames, also give fps."
            if "time" in found and "fps" not in found
            else ""
        )
        return (
            f". Name the columns after the file's name, as :{pattern}, where "
            f"{'; '.join(open_roles)}.{frames}"
        )
    options |= {
        key: source.options[key]
        for key in ("missing", "mirror", "skip", "fps")
        if key in source.options
    }
    remark = ", with the frames per second in place of 1" if options.get("fps") == "1" else ""
    try:
        with warnings.catch_warnings(action="ignore"):
            _read(name, source._replace(sheet=sheet.first_part(options), options=options), *units)
    except UnknownUnitError:
        remark += ", and give link_unit"
    except ValueError:
        return ""
    text = ",".join(f"{key}={value}" for key, value in (options | source.opened_with).items())
    return f". If this names the columns rightly, add :{text} to the file's name{remark}"


def _read(name: str, source: Source, link_unit: str | None, position_unit: str | None) -> Reading:
    if name == "links" and (link_unit == GRAPH or source.graph is not None):
        return read_adjacency(source)
    if name in ("links", "snr_db"):
        return read_links(name, source, link_unit)
    if name in ("popularity", "erasure_probability"):
        return read_popularity(source) if name == "popularity" else read_losses(source)
    if name not in ("cache", "wants"):
        return read_positions(name, source, position_unit)
    reading = read_cache(source)
    if reading.values.ndim != 2:
        shape = reading.values.shape
        raise ValueError(f"{reading.label} has shape {shape}; it must be N×F, a row per device")
    return reading
