"""A comparison as a CSV or JSON file, and back."""

import csv
import dataclasses
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Protocol

from agents.comparison.notes.kinds import lasting
from agents.comparison.notes.record import Note
from agents.comparison.reports.csv_text import notes_in
from agents.comparison.reports.table import Table
from agents.comparison.running.episode import IDNC_FIELD, REQUEST_FIELDS, Episode
from agents.comparison.running.labelled import REFERENCE, run_name
from agents.comparison.running.measures import IDNC_DELAY, TIME, checked_measure
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.versions import Json, check_version, installed_versions, read_json
from d2d_env.scenario import Scenario, given_name, named
from d2d_env.scenario_files import from_plain, to_plain, version_for

PLAYED_AS = "played_as"  # The name of a column, and of an entry in JSON.
_FIELDS = {field.name: field for field in dataclasses.fields(Episode)}


class Stored(Protocol):
    """What is saved of a ``Comparison``."""

    @property
    def scenario(self) -> Scenario: ...
    @property
    def episodes(self) -> tuple[Episode, ...]: ...
    @property
    def reference(self) -> str: ...
    @property
    def measure(self) -> str: ...
    @property
    def tuned(self) -> Mapping[str, Mapping[str, object]] | None: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    @property
    def measures(self) -> Mapping[str, bool] | None: ...
    @property
    def trained(self) -> tuple[str, ...]: ...
    @property
    def played_as(self) -> Mapping[str, str] | None: ...


def _version(comparison: Stored) -> int:
    """The oldest format version that holds the episodes.

    Version 3 has several runs under one label, or tuned options. Version 4 has a user's measures,
    5 those of requests, and 6 can be about the IDNC delay.
    """
    if comparison.measure == IDNC_DELAY and IDNC_DELAY not in (comparison.measures or ()):
        return 6
    if any(episode.hit_ratio is not None for episode in comparison.episodes):
        return 5
    if comparison.measures:
        return 4
    return 3 if comparison.tuned is not None or any(e.run for e in comparison.episodes) else 1


def episode_row(episode: Episode) -> Json:
    """An episode's fields. Without requests, it lacks their measures."""
    row = dataclasses.asdict(episode)
    if episode.hit_ratio is None:
        return {name: value for name, value in row.items() if name not in REQUEST_FIELDS}
    return row


def episodes_csv(comparison: Stored, notes: Sequence[Note]) -> str:
    rows = [flat_row(episode_row(one), ()) for one in comparison.episodes]
    of_requests = [{name: row.pop(name) for name in REQUEST_FIELDS if name in row} for row in rows]
    delays = [row.pop(IDNC_FIELD) for row in rows]
    origin = {"format_version": _version(comparison)}
    for row in rows:  # The later columns go last, so that the others keep their places.
        later = {name: row.pop(name) for name in ("decoding_delay_s", "run")}
        row |= origin | later | {"is_reference": row["policy"] == comparison.reference}
        if comparison.tuned is not None:
            row["tuned"] = json.dumps(_of_run(comparison.tuned, row) or {})
    for row, episode, further in zip(rows, comparison.episodes, of_requests, strict=True):
        row |= {"measure": comparison.measure} | further
        row |= flat_row({"measures": episode.measures}, comparison.measures or ())
        row |= {"measures": json.dumps(comparison.measures)} if comparison.measures else {}
    for row, delay in zip(rows, delays, strict=True):
        row.setdefault(IDNC_FIELD, delay)
        if comparison.played_as:
            row[PLAYED_AS] = _of_run(comparison.played_as, row)
    return Table.of_records(rows).csv(notes)


def _of_run(by_name: Mapping[str, object], row: Json) -> object:
    return by_name.get(row["policy"]) or by_name.get("{policy}[{run}]".format(**row))


def flat_row(episode: Json, own: Iterable[str]) -> Json:
    """An episode's fields, with one for each of the user's measures."""
    values = episode.get("measures") or {}
    return {k: v for k, v in episode.items() if k != "measures"} | {n: values.get(n) for n in own}


def to_content(comparison: Stored, notes: Sequence[Note], beside: Path) -> tuple[int, Json]:
    plain = comparison.scenario and to_plain(comparison.scenario, beside=beside)
    content = {name: getattr(comparison, name) for name in ("reference", "measure", "tuned")}
    content |= notes_content(notes)
    if comparison.scenario and (name := given_name(comparison.scenario)):
        content["scenario_name"] = name
    rows = [episode_row(episode) for episode in comparison.episodes]
    if comparison.trained:
        content["trained"] = comparison.trained
    if comparison.played_as:
        content[PLAYED_AS] = comparison.played_as
    if comparison.measures:
        content["measures"] = comparison.measures
    else:
        rows = [flat_row(row, ()) for row in rows]
    version = max(version_for(plain or {}), _version(comparison))
    return version, {
        "versions": installed_versions(),
        "scenario": plain,
        **content,
        "episodes": rows,
    }


def notes_content(notes: Sequence[Note]) -> Json:
    """The sentences, which every release reads, and their records."""
    records = {"note_records": [note.record() for note in notes]} if notes else {}
    return {"notes": list(map(str, notes)), **records}


def stored_notes(content: Json) -> list[str | Json]:
    return content.get("note_records") or list(map(str, content.get("notes", ())))


def from_content(content: Json, folder: Path) -> Json:
    """The arguments of ``Comparison``. Earlier releases saved no reference."""
    episodes = tuple(
        Episode(**{name: row[name] for name in row.keys() & _FIELDS}) for row in content["episodes"]
    )
    labels = [episode.policy for episode in episodes]
    return {
        "scenario": content.get("scenario")
        and named(from_plain(content["scenario"], folder), content.get("scenario_name")),
        "episodes": episodes,
        "reference": content.get("reference") or (REFERENCE if REFERENCE in labels else labels[0]),
        "measure": checked_measure(content.get("measure", TIME), content.get("measures") or ()),
        "measures": content.get("measures"),
        "tuned": content.get("tuned"),
        "trained": tuple(map(str, content.get("trained", ()))),
        PLAYED_AS: content.get(PLAYED_AS),
        "notes": lasting(stored_notes(content)),
    }


def read(path: Path) -> Json:
    if not path.is_file() or path.suffix.lower() not in (".csv", ".json"):
        raise ValueError(f"{path} is no .csv or .json file; a sweep's folder opens with Sweep.load")
    try:
        if path.suffix.lower() == ".json":
            return from_content(read_json(path, NEWEST_VERSION, "episodes"), path.parent)
        return from_content(_csv_content(path), path.parent)
    except (KeyError, TypeError, IndexError, AttributeError, csv.Error) as error:
        raise ValueError(f"{path} is damaged, or holds no comparison: {error!r}") from None


def _csv_content(path: Path) -> Json:
    pairs = read_rows(path)
    rows, cells = [row for row, _ in pairs], [cells for _, cells in pairs]
    if "study" in cells[0]:
        raise ValueError(f"{path} holds a sweep or a suite; give its folder to Sweep.load")
    check_version(path, {"format_version": int(cells[0]["format_version"])}, NEWEST_VERSION)
    content: Json = {"episodes": rows, "measure": cells[0].get("measure", TIME)}
    content["measures"] = json.loads(cells[0].get("measures", "null"))
    content["note_records"] = notes_in(cells)
    content["reference"] = next(
        (row["policy"] for row, c in pairs if c.get("is_reference") == "True"), None
    )
    several = {row["policy"] for row in rows if row.get("run")}
    by_run = {
        run_name(row["policy"], row.get("run", 0), 1 + (row["policy"] in several)): own
        for row, own in pairs
    }
    if "tuned" in cells[0]:
        options = {name: json.loads(own["tuned"]) for name, own in by_run.items()}
        content["tuned"] = {name: chosen for name, chosen in options.items() if chosen}
    content[PLAYED_AS] = {
        name: own[PLAYED_AS].removeprefix("'") for name, own in by_run.items() if own.get(PLAYED_AS)
    }
    return content


def read_rows(path: Path, own: Iterable[str] = ()) -> list[tuple[Json, dict[str, str]]]:
    """Each row of a CSV file of episodes: the arguments of its ``Episode``, and all its cells."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        reader = csv.DictReader(file)
        try:
            return [(_episode_fields(row, own), row) for row in reader]
        except (KeyError, ValueError, AttributeError, TypeError, csv.Error) as error:
            raise ValueError(f"{path}, line {reader.line_num} is damaged: {error!r}") from None


def _episode_fields(row: Mapping[str, str], own: Iterable[str]) -> Json:
    """The cells of a CSV row that are fields of ``Episode``, parsed."""

    def parsed(name: str, cell: str) -> object:
        if name == "policy":
            return cell.removeprefix("'")
        if name == "finished":
            return {"true": True, "false": False}[cell.lower()]
        if name in ("seed", "slots", "run"):
            return int(cell)
        return None if cell == "" and "None" in str(_FIELDS[name].type) else float(cell)

    own = json.loads(row["measures"]) if "measures" in row else own
    fields = {
        name: parsed(name, row[name])
        for name in row
        if name in _FIELDS and name not in ("measures", *own)
    }
    return fields | {"measures": {name: float(row[name]) for name in own if row.get(name)} or None}
