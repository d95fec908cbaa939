"""A sweep's folder, read back as comparisons. Nothing that it names is imported."""

from pathlib import Path
from typing import Any, NamedTuple

from agents.comparison.reports.storage import read_rows
from agents.comparison.result import Comparison
from agents.comparison.running.episode import Episode
from agents.comparison.running.labelled import REFERENCE
from agents.comparison.running.measures import TIME, checked_measure
from agents.studies.curves import Panels
from agents.studies.store import EPISODES, MANIFEST, read_manifest

Place = tuple[str, float, str]  # The study, R_th, and the value as it is written.
_NOT_READ: Any = None  # A manifest holds only the checksums of large matrices.


class StoredStudy(NamedTuple):
    """The arguments of ``curves_of``."""

    name: str
    argument: str
    panels: Panels
    expected: dict[str, int]
    measure: str


def place_of(point: Any) -> Place:
    return point["study"], float(point["rate_threshold"]), str(point["value"])


def read_studies(folder: Path, measure: str | None = None) -> list[StoredStudy]:
    manifest, episodes = read_manifest(folder), read_episodes(folder)
    own = manifest["settings"].get("measures", ())
    measure = checked_measure(measure or manifest.get("measure", TIME), own)
    try:
        return [
            _study(name, manifest, episodes, measure) for name in manifest["settings"]["studies"]
        ]
    except (KeyError, TypeError) as error:
        raise ValueError(f"{folder / MANIFEST} is damaged: {error!r}") from None


def _study(
    name: str, manifest: Any, episodes: dict[Place, list[Episode]], measure: str
) -> StoredStudy:
    settings = manifest["settings"]
    study, reference = settings["studies"][name], settings.get("reference", REFERENCE)

    def comparison(panel: float | None, value: Any) -> Comparison:
        def is_here(place: Place) -> bool:
            return place[::2] == (name, str(value)) and panel in (None, place[1])

        played = [one for place, found in episodes.items() if is_here(place) for one in found]
        choices = [row for row in manifest.get("tuned", ()) if is_here(place_of(row))]
        tuned = {row["policy"]: row["options"] for row in choices} if "tune" in settings else None
        notes, scenario = tuple(manifest.get("notes", ())), _NOT_READ
        return Comparison(
            scenario, tuple(played), reference, measure, tuned, notes, settings.get("measures")
        )

    panels = {
        panel: {value: comparison(panel, value) for value in study["values"]}
        for panel in study["thresholds"] or [None]
    }
    runs = {
        label: len(given) if isinstance(given, list) else 1
        for label, given in settings["policies"].items()
    }
    expected = {label: settings["episodes"] * runs[label] for label in settings["labels"]}
    return StoredStudy(name, study["argument"], panels, expected, measure)


def read_episodes(folder: Path) -> dict[Place, list[Episode]]:
    path, found = folder / EPISODES, dict[Place, list[Episode]]()
    if not path.is_file():
        raise ValueError(f"{folder} has no {EPISODES}; run the sweep again to finish it")
    try:
        for fields, row in read_rows(path, read_manifest(folder)["settings"].get("measures", ())):
            place = place_of(row | {"value": row["value"].removeprefix("'")})
            found.setdefault(place, []).append(Episode(**fields))
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from None
    return found
