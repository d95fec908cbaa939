"""The folder of a sweep: its manifest, a file per finished task, and the table of all episodes."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from agents.comparison.notes.record import Note
from agents.comparison.reports.storage import PLAYED_AS
from agents.comparison.reports.table import Table
from agents.comparison.running.episode import IDNC_FIELD, REQUEST_FIELDS, Episode
from agents.comparison.running.measures import IDNC_DELAY
from agents.comparison.running.plan import Outcome
from agents.studies.folder.plan import FolderPlan, Part
from agents.studies.points import WHOLE_SCENARIO
from d2d_env.files.atomic import write_atomically
from d2d_env.files.outputs import remove_entries, require_same_settings
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.sizes import MATRICES
from d2d_env.files.versions import Json, installed_versions, read_json, write_json
from d2d_env.scenario import FIRST_VERSIONS
from d2d_env.scenario_files import results_depend_on, version_for

FORMAT_VERSION = 1  # Of the parts.
MANIFEST, PARTS, EPISODES = "manifest.json", "parts", "episodes.csv"
REPORTS = ("summary.csv", "summary.md", "summary.tex")
AGGREGATE, CAPTIONS = "aggregate.csv", "captions.txt"
# The wall clock is left out, so that any two runs give the same table.
_LEFT_OUT = ("decision_time_s", "optimum_s", "lower_bound_s", "run", "measures")
# The manifest says which of these the table has, since an earlier release's has fewer.
_LATER_COLUMNS = ("has_notes_column", "has_idnc_delay_column", "has_played_as_column")
_CLOCK, _LIMITS = "decision_times_s", "limits_s"
_LIMIT_FIELDS = ("optimum_s", "lower_bound_s")
Limits = dict[int, Json]  # By seed: its ``optimum_s`` and ``lower_bound_s``.
MENDED = "has_mended_measures"  # In the manifest, until the finished tasks have been checked.


def read_manifest(folder: Path) -> Json:
    manifest = read_json(folder / MANIFEST, NEWEST_VERSION, "settings", "versions")
    studies = (
        manifest["settings"].get("studies") if isinstance(manifest["settings"], dict) else None
    )
    # The names become file names.
    if not studies or not all(name.replace("-", "_").isidentifier() for name in studies):
        raise ValueError(f"{folder / MANIFEST} is damaged: its studies are missing or misnamed")
    return manifest


def prepare(folder: Path, planned: FolderPlan, overwrite: bool) -> None:
    """Start a manifest, or make sure that the one there describes the same sweep."""
    manifest: Json = {"versions": installed_versions(), **dict.fromkeys(_LATER_COLUMNS, True)}
    settings = planned.settings
    version = _version(settings, any(one.scenario.has_requests for one in planned.plan.points))
    if planned.plan.measure == IDNC_DELAY and IDNC_DELAY not in planned.plan.measures:
        version = 6
    if (folder / MANIFEST).exists():
        saved = read_manifest(folder)
        if overwrite:
            names = saved["settings"]["studies"]
            figures = [f"{name}.{kind}" for name in names for kind in ("png", "pdf")]
            remove_entries(folder, [PARTS, EPISODES, AGGREGATE, CAPTIONS, *REPORTS, *figures])
            remove_entries(folder, [file.name for file in folder.glob(f"{MANIFEST}.*.npy")])
        else:
            if _resume(folder, saved["settings"], settings, planned.parts):
                saved[MENDED] = True
            used = [saved["versions"], *saved.get("resumed_with", [])]
            later = used[1:] if manifest["versions"] in used else [*used[1:], manifest["versions"]]
            manifest = {"versions": used[0]} | ({"resumed_with": later} if later else {})
            manifest |= {
                key: saved[key] for key in ("replays", *_LATER_COLUMNS, MENDED) if key in saved
            }
            if saved["settings"] == settings and later == used[1:]:
                return
            version = min(version, max(saved["format_version"], 4))
    write_json(folder / MANIFEST, version, manifest | {"settings": settings})


def _version(settings: Json, has_requests: bool) -> int:
    """The oldest format version that holds these settings, and the episodes' measures."""
    studies = settings["studies"].values()
    varied = [{study["argument"]: value} for study in studies for value in study["values"]]
    scenarios = [
        plain for s in studies for plain in (s["scenario"], *s.get("scenarios", {}).values())
    ]
    later_forms = [
        (2, settings.keys() & {"reference", "code_sha256"}),
        (3, "tune" in settings or any(isinstance(r, list) for r in settings["policies"].values())),
        (4, settings.keys() & {"measures", "tunes_prediction"}),
        (5, has_requests or any("by" in study for study in studies)),
    ]
    return max(
        *(version for version, is_used in later_forms if is_used),
        *(FIRST_VERSIONS.get(study["argument"], 2) for study in studies),
        version_for(*scenarios, *(v for v in varied if not v.keys() & {*MATRICES, WHOLE_SCENARIO})),
    )


def annotate(folder: Path, **entries: object) -> None:
    """Add to the manifest what was found out while the sweep ran."""
    manifest = read_manifest(folder)
    changed = {
        key: value for key, value in (manifest | entries).items() if value or key not in entries
    }
    if changed != manifest:
        del changed["format_version"]
        write_json(folder / MANIFEST, manifest["format_version"], changed)


def _resume(folder: Path, saved: Json, now: Json, parts: Sequence[Part]) -> bool:
    """Raise unless the settings are the same, but for code that failed and has been mended.

    All episodes of a mended policy are played anew. Return whether a measure was mended.
    """
    failures = {part.name: (read_part(folder, part) or {}).get("failures", []) for part in parts}
    code, measures = now.get("code_sha256", {}), now.get("measures_sha256", {})
    has_mended_measure = (
        any("measure '" in line for lines in failures.values() for line in lines)
        and saved.get("measures_sha256", {}).keys() == measures.keys()
        and saved.get("measures_sha256") != measures
    )
    # Version 1 has no checksums of code, so there is nothing to hold it to.
    was = {label: saved.get("code_sha256", {}).get(label, files) for label, files in code.items()}
    edited = [part for part in parts if was.get(part.run.name) != code.get(part.run.name)]
    mended = {part.run.name for part in edited if failures[part.name]}
    if has_mended_measure:  # A policy or the networks may stand in the measure's own file.
        files = {pair for of_measure in measures.values() for pair in of_measure.items()}
        mended |= {label for label in code if code[label].items() - was[label].items() <= files}
        saved = saved | {"measures_sha256": measures}
        if (networks := now.get("networks_sha256")) and networks.items() <= files:
            saved["networks_sha256"] = networks
    saved = saved | {"code_sha256": was | {label: code[label] for label in mended}}
    require_same_settings(
        folder, *(_comparable(one, folder) for one in (saved, now | {"code_sha256": code}))
    )
    stale = [part for part in edited if part.run.name in mended]
    # Those with failures last, so that a kill in between leaves the reason to drop the rest.
    drop_parts(folder, sorted(stale, key=lambda part: bool(failures[part.name])))
    return has_mended_measure


def _comparable(settings: Json, folder: Path) -> Json:
    studies = {
        name: study
        | {"scenario": results_depend_on(study.get("scenario", {}), folder)}
        | {
            "scenarios": {
                k: results_depend_on(v, folder) for k, v in study.get("scenarios", {}).items()
            }
        }
        for name, study in settings["studies"].items()
    }
    return settings | {"studies": studies}


def drop_parts(folder: Path, parts: Sequence[Part]) -> None:
    for part in parts:
        _part_path(folder, part.name).unlink(missing_ok=True)


def _part_path(folder: Path, name: str) -> Path:
    return folder / PARTS / f"{name}.json"


def save_part(folder: Path, name: str, content: Json) -> None:
    episodes = [
        {key: value for key, value in one.items() if key not in _LEFT_OUT} | (one["measures"] or {})
        for one in content["episodes"]
    ]
    clock = {_CLOCK: [one["decision_time_s"] for one in content["episodes"]]}
    limits = [[one["seed"], *map(one.get, _LIMIT_FIELDS)] for one in content["episodes"]]
    further = clock | ({_LIMITS: limits} if any(any(row[1:]) for row in limits) else {})
    write_json(_part_path(folder, name), FORMAT_VERSION, content | {"episodes": episodes} | further)


def limits_by_point(folder: Path, parts: Sequence[Part]) -> dict[int, Limits]:
    """The optimum or the bound of each seed, at the points where the folder has that of all.

    The parts of the first run hold them, unless an earlier release played those.
    """
    found: dict[int, Limits] = {}
    lacking = set()
    for part in (one for one in parts if one.task.runs[0] == 0 and not one.task.tunes):
        rows = (read_part(folder, part) or {}).get(_LIMITS, ())
        own = {seed: dict(zip(_LIMIT_FIELDS, limits, strict=True)) for seed, *limits in rows}
        found.setdefault(part.task.point, {}).update(own)
        if len(own) < len(part.task.seeds):
            lacking.add(part.task.point)
    return {point: limits for point, limits in found.items() if point not in lacking}


def read_part(folder: Path, part: Part) -> Json | None:
    """A part's content; None if its task has not run, or its file is damaged."""
    try:
        return read_json(_part_path(folder, part.name), FORMAT_VERSION, "episodes", "failures")
    except ValueError:
        return None


def outcome_in(content: Json, part: Part, own_measures: Collection[str], limits: Limits) -> Outcome:
    rows = content.get("episodes", ())
    episodes = [
        Episode(
            **{name: value for name, value in row.items() if name not in own_measures},
            **limits.get(row["seed"], {}),
            decision_time_s=decision_time_s,
            run=part.run.number,
            measures={name: row[name] for name in own_measures if row.get(name) is not None}
            or None,
        )
        for row, decision_time_s in itertools.zip_longest(rows, content.get(_CLOCK, ()))
    ]
    return Outcome(episodes, content.get("options"))


def gather(
    folder: Path,
    parts: Sequence[Part],
    played_as: Sequence[Mapping[str, str]],
    notes: Sequence[Note],
) -> None:
    """Write the table of all episodes. ``played_as`` is that of each point."""
    rows, has_runs = [], any(part.run.number for part in parts)
    limits, later = limits_by_point(folder, parts), list[Json]()
    for part in parts:
        run = {"run": part.run.number} if has_runs else {}
        episodes = (read_part(folder, part) or {}).get("episodes", ())
        rows += [part.columns | episode | run for episode in episodes]
        text, own = played_as[part.task.point].get(part.run.name), limits.get(part.task.point, {})
        later += [
            own.get(one["seed"], {}) | ({PLAYED_AS: text} if text else {}) for one in episodes
        ]
    manifest = read_manifest(folder)
    # A sweep that an earlier release began keeps that one's columns.
    gone = {"decoding_delay_s"} if any("decoding_delay_s" not in row for row in rows) else set()
    if manifest["format_version"] < 5:
        gone |= set(REQUEST_FIELDS) - set(manifest["settings"].get("measures", ()))
    if not manifest.get("has_idnc_delay_column"):
        gone |= {IDNC_FIELD} - set(manifest["settings"].get("measures", ()))
    rows = [
        {key: row[key] for key in sorted(row, key=IDNC_FIELD.__eq__) if key not in gone}
        for row in rows
    ]
    if manifest.get("has_played_as_column"):
        rows = [row | own for row, own in zip(rows, later, strict=True)]
    has_column = manifest.get("has_notes_column")  # Not in an earlier release's.
    write_atomically(folder / EPISODES, Table.of_records(rows).csv(notes if has_column else ()))
