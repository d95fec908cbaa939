"""A sweep's folder, read back as comparisons. Nothing that it names is imported."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from agents.comparison.notes.kinds import lasting
from agents.comparison.reports.storage import PLAYED_AS, read_rows
from agents.comparison.result import Comparison
from agents.comparison.running.episode import Episode
from agents.comparison.running.labelled import REFERENCE
from agents.comparison.running.measures import TIME, checked_measure
from agents.comparison.running.plan import Value, point_key
from agents.studies.curves import PlayedStudy
from agents.studies.folder.store import EPISODES, MANIFEST, read_manifest
from d2d_env.files.versions import Json
from d2d_env.scenario import Scenario, given_name, named
from d2d_env.scenario_files import from_plain, to_plain


class Place(NamedTuple):
    study: str
    rate_threshold: float
    value: str  # As it is written.
    curve: str  # Empty without ``by``.


_NOT_KEPT: Any = None  # The scenario of a point, in the folder of an earlier release.
Episodes = Mapping[Place, Sequence[Episode]]


def place_of(point: Json) -> Place:
    threshold = float(point["rate_threshold"])
    return Place(point["study"], threshold, str(point["value"]), point.get("curve", ""))


def point_record(comparison: Comparison, folder: Path) -> Json:
    """What the manifest keeps of a point. A very large matrix is written beside it."""
    scenario = comparison.scenario
    is_listed = scenario.networks is not None and scenario.networks.count is not None
    return {
        "scenario": to_plain(scenario.constants() if is_listed else scenario, folder / MANIFEST),
        "scenario_name": given_name(scenario),
        "trained": list(comparison.trained),
        PLAYED_AS: comparison.played_as,
    }


def _scenario_of(point: Json, folder: Path) -> Scenario:
    with warnings.catch_warnings(action="ignore"):  # The notes say what there is to say.
        return named(from_plain(point["scenario"], folder), point["scenario_name"])


def read_studies(folder: Path, measure: str | None = None) -> list[PlayedStudy]:
    manifest, episodes = read_manifest(folder), _read_episodes(folder)
    own = manifest["settings"].get("measures", ())
    measure = checked_measure(measure or manifest.get("measure", TIME), own)
    try:
        return [
            _study(name, folder, manifest, episodes, measure)
            for name in manifest["settings"]["studies"]
        ]
    except (KeyError, TypeError) as error:
        raise ValueError(f"{folder / MANIFEST} is damaged: {error!r}") from None


def _study(
    name: str, folder: Path, manifest: Json, episodes: Episodes, measure: str
) -> PlayedStudy:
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
        point: Json = next(
            (row for row in manifest.get("points", ()) if is_here(place_of(row))), {}
        )
        return Comparison(
            scenario=_scenario_of(point, folder) if point else _NOT_KEPT,
            episodes=tuple(played),
            reference=reference,
            measure=measure,
            tuned=tuned,
            notes=lasting(notes),
            measures=settings.get("measures"),
            trained=tuple(point.get("trained", settings.get("weights_sha256", ()))),
            played_as=point.get(PLAYED_AS),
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
    return PlayedStudy(name, study["argument"], panels, expected)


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
