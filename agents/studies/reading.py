"""A sweep's folder, read back as comparisons. Nothing that it names is imported."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from agents.comparison.notes.kinds import lasting
from agents.comparison.reports.storage import read_rows
from agents.comparison.result import Comparison
from agents.comparison.running.episode import Episode
from agents.comparison.running.labelled import REFERENCE
from agents.comparison.running.measures import TIME, checked_measure
from agents.comparison.running.plan import Value, point_key
from agents.studies.curves import Played
from agents.studies.store import EPISODES, MANIFEST, read_manifest
from d2d_env.files.versions import Json


class Place(NamedTuple):
    study: str
    rate_threshold: float
    value: str  # As it is written.
    curve: str  # Empty without ``by``.


_NOT_READ: Any = None  # A manifest holds only the checksums of large matrices.


Episodes = Mapping[Place, Sequence[Episode]]


def place_of(point: Json) -> Place:
    threshold = float(point["rate_threshold"])
    return Place(point["study"], threshold, str(point["value"]), point.get("curve", ""))


def read_studies(folder: Path, measure: str | None = None) -> list[Played]:
    read_manifest(folder)
    return studies_in(folder, _read_episodes(folder), measure)


def studies_in(folder: Path, episodes: Episodes, measure: str | None = None) -> list[Played]:
    manifest = read_manifest(folder)
    own = manifest["settings"].get("measures", ())
    measure = checked_measure(measure or manifest.get("measure", TIME), own)
    try:
        return [
            _study(name, manifest, episodes, measure) for name in manifest["settings"]["studies"]
        ]
    except (KeyError, TypeError) as error:
        raise ValueError(f"{folder / MANIFEST} is damaged: {error!r}") from None


def _study(name: str, manifest: Json, episodes: Episodes, measure: str) -> Played:
    settings = manifest["settings"]
    study, reference = settings["studies"][name], settings.get("reference", REFERENCE)

    def comparison(panel: float | None, curve: str, value: Value) -> Comparison:
        def is_here(place: Place) -> bool:
            is_in_panel = place.study == name and panel in (None, place.rate_threshold)
            return is_in_panel and (place.curve, place.value) == (curve, str(value))

        played = [one for place, found in episodes.items() if is_here(place) for one in found]
        choices = [row for row in manifest.get("tuned", ()) if is_here(place_of(row))]
        tuned = {row["policy"]: row["options"] for row in choices} if "tune" in settings else None
        notes = manifest.get("notes", ())  # An earlier release has one list for all points.
        if records := manifest.get("note_records"):
            notes = [note for row in records if is_here(place_of(row)) for note in row["notes"]]
        own, trained = settings.get("measures"), tuple(settings.get("weights_sha256", ()))
        return Comparison(
            _NOT_READ, tuple(played), reference, measure, tuned, lasting(notes), own, None, trained
        )

    panels = {
        panel: {
            point_key(curve, value): comparison(panel, curve, value)
            for curve in study.get("by", [""])
            for value in study["values"]
        }
        for panel in study["thresholds"] or [None]
    }
    runs = {
        label: len(given) if isinstance(given, list) else 1
        for label, given in settings["policies"].items()
    }
    expected = {label: settings["episodes"] * runs[label] for label in settings["labels"]}
    return Played(name, study["argument"], panels, expected)


def _read_episodes(folder: Path) -> Episodes:
    path, found = folder / EPISODES, dict[Place, list[Episode]]()
    if not path.is_file():
        raise ValueError(f"{folder} has no {EPISODES}; run the sweep again to finish it")
    try:
        own = read_manifest(folder)["settings"].get("measures", ())
        for fields, row in read_rows(path, own):
            row = {key: cell for key, cell in row.items() if key not in own}
            texts = {key: row[key].removeprefix("'") for key in ("value", "curve") if key in row}
            place = place_of(row | texts)
            found.setdefault(place, []).append(Episode(**fields))
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from None
    return found
