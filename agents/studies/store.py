"""The folder of a sweep: its manifest, a file per finished task, and the table of all episodes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from agents.comparison.reports.records import csv_text, installed_versions
from agents.comparison.running.episode import REQUEST_FIELDS
from agents.studies.plan import WHOLE_SCENARIO, Task
from d2d_env.files.atomic import write_atomically
from d2d_env.files.outputs import remove_entries, require_same_settings
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.sizes import MATRICES
from d2d_env.files.versions import Json, read_json, write_json
from d2d_env.scenario import FIRST_VERSIONS
from d2d_env.scenario_files import results_depend_on, version_for

FORMAT_VERSION = 1  # Of the parts and the tables.
MANIFEST, PARTS, EPISODES = "manifest.json", "parts", "episodes.csv"
REPORTS = ("summary.csv", "summary.md", "summary.tex")
AGGREGATE, CAPTIONS = "aggregate.csv", "captions.txt"
# The wall clock is left out, so that any two runs give the same file.
_LEFT_OUT = ("decision_time_s", "optimum_s", "lower_bound_s", "run", "measures")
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


def prepare(folder: Path, settings: Json, tasks: Sequence[Task], overwrite: bool) -> None:
    """Start a manifest, or make sure that the one there describes the same sweep."""
    manifest: Json = {"versions": installed_versions(), "has_notes_column": True}
    version = _version(settings, any(task.scenario.has_requests for task in tasks))
    if (folder / MANIFEST).exists():
        saved = read_manifest(folder)
        if overwrite:
            names = saved["settings"]["studies"]
            figures = [f"{name}.{kind}" for name in names for kind in ("png", "pdf")]
            remove_entries(folder, [PARTS, EPISODES, AGGREGATE, CAPTIONS, *REPORTS, *figures])
        else:
            if _resume(folder, saved["settings"], settings, tasks):
                saved[MENDED] = True
            used = [saved["versions"], *saved.get("resumed_with", [])]
            later = used[1:] if manifest["versions"] in used else [*used[1:], manifest["versions"]]
            manifest = {"versions": used[0]} | ({"resumed_with": later} if later else {})
            manifest |= {
                key: saved[key] for key in ("replays", "has_notes_column", MENDED) if key in saved
            }
            if saved["settings"] == settings and later == used[1:]:
                return
            version = min(version, max(saved["format_version"], 4))
    write_json(folder / MANIFEST, version, manifest | {"settings": settings})


def _version(settings: Json, has_requests: bool) -> int:
    """The oldest whose readers understand these settings, and the measures of the episodes."""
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


def annotate(folder: Path, **entries: Any) -> None:
    """Add to the manifest what was found out while the sweep ran."""
    manifest = read_manifest(folder)
    changed = {
        key: value for key, value in (manifest | entries).items() if value or key not in entries
    }
    if changed != manifest:
        write_json(folder / MANIFEST, changed.pop("format_version"), changed)


def _resume(folder: Path, saved: Json, now: Json, tasks: Sequence[Task]) -> bool:
    """Raise unless the settings are the same, but for code that failed and has been mended.

    All episodes of a mended policy are played anew. Return whether a measure was mended.
    """
    failures = {task.name: (read_part(folder, task) or {}).get("failures", []) for task in tasks}
    code, measures = now.get("code_sha256", {}), now.get("measures_sha256", {})
    has_mended_measure = (
        any("measure '" in line for lines in failures.values() for line in lines)
        and saved.get("measures_sha256", {}).keys() == measures.keys()
        and saved.get("measures_sha256") != measures
    )
    # Version 1 has no checksums of code, so there is nothing to hold it to.
    was = {label: saved.get("code_sha256", {}).get(label, files) for label, files in code.items()}
    edited = [task for task in tasks if was.get(task.run_name) != code.get(task.run_name)]
    mended = {task.run_name for task in edited if failures[task.name]}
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
    stale = [task for task in edited if task.run_name in mended]
    # Those with failures last, so that a kill in between leaves the reason to drop the rest.
    drop_parts(folder, sorted(stale, key=lambda task: bool(failures[task.name])))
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


def drop_parts(folder: Path, tasks: Sequence[Task]) -> None:
    for task in tasks:
        _part_path(folder, task.name).unlink(missing_ok=True)


def _part_path(folder: Path, name: str) -> Path:
    return folder / PARTS / f"{name}.json"


def save_part(folder: Path, name: str, outcome: Json) -> None:
    episodes = [
        {key: value for key, value in one.items() if key not in _LEFT_OUT} | (one["measures"] or {})
        for one in outcome["episodes"]
    ]
    write_json(_part_path(folder, name), FORMAT_VERSION, outcome | {"episodes": episodes})


def read_part(folder: Path, task: Task) -> Json | None:
    """None if the task has not run, or if its file is damaged, and so must be made again."""
    try:
        return read_json(_part_path(folder, task.name), FORMAT_VERSION, "episodes", "failures")
    except ValueError:
        return None


def gather(folder: Path, tasks: Sequence[Task], notes: Sequence[str]) -> list[str]:
    """Write the table of all episodes. Return the failures."""
    rows, failures, has_runs = [], [], any(task.run for task in tasks)
    for task in tasks:
        if part := read_part(folder, task):
            run = {"run": task.run} if has_runs else {}
            rows += [task.point | episode | run for episode in part["episodes"]]
            failures += part["failures"]
    manifest = read_manifest(folder)
    # A sweep that an earlier release began keeps that one's columns.
    gone = {"decoding_delay_s"} if any("decoding_delay_s" not in row for row in rows) else set()
    if manifest["format_version"] < 5:
        gone |= set(REQUEST_FIELDS) - set(manifest["settings"].get("measures", ()))
    rows = [{key: row[key] for key in row if key not in gone} for row in rows]
    has_column = manifest.get("has_notes_column")  # Not in an earlier release's.
    write_atomically(folder / EPISODES, csv_text(rows, notes if has_column else ()))
    return failures
