"""The folder of a sweep: its manifest, a file per finished task, and the table of all episodes."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from agents.comparison.reports.records import csv_text, installed_versions
from agents.comparison.running.episode import Episode
from agents.studies.plan import WHOLE_SCENARIO, Task
from d2d_env.files.atomic import write_atomically
from d2d_env.files.outputs import remove_entries, require_same_settings
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.versions import read_json, write_json
from d2d_env.scenario import LATER_ARGUMENTS, MATRICES, VERSION_4_ARGUMENTS
from d2d_env.scenario_files import results_depend_on, version_for

FORMAT_VERSION = 1  # Of the parts and the tables.
MANIFEST, PARTS, EPISODES = "manifest.json", "parts", "episodes.csv"
REPORTS = ("summary.csv", "summary.md", "summary.tex")
AGGREGATE, CAPTIONS = "aggregate.csv", "captions.txt"
# The wall clock is left out, so that any two runs give the same file.
_LEFT_OUT = ("decision_time_s", "optimum_s", "lower_bound_s", "run", "measures")
_MEASURES = [field.name for field in dataclasses.fields(Episode) if field.name not in _LEFT_OUT]


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_json(folder / MANIFEST, NEWEST_VERSION, "settings", "versions")
    studies = (
        manifest["settings"].get("studies") if isinstance(manifest["settings"], dict) else None
    )
    # The names become file names.
    if not studies or not all(name.replace("-", "_").isidentifier() for name in studies):
        raise ValueError(f"{folder / MANIFEST} is damaged: its studies are missing or misnamed")
    return manifest


def prepare(folder: Path, settings: dict[str, Any], tasks: Sequence[Task], overwrite: bool) -> None:
    """Start a manifest, or make sure that the one there describes the same sweep."""
    manifest: dict[str, Any] = {"versions": installed_versions(), "has_notes_column": True}
    if (folder / MANIFEST).exists():
        saved = read_manifest(folder)
        if overwrite:
            names = saved["settings"]["studies"]
            figures = [f"{name}.{kind}" for name in names for kind in ("png", "pdf")]
            remove_entries(folder, [PARTS, EPISODES, AGGREGATE, CAPTIONS, *REPORTS, *figures])
        else:
            _resume(folder, saved["settings"], settings, tasks)
            used = [saved["versions"], *saved.get("resumed_with", [])]
            later = used[1:] + [manifest["versions"]] * (manifest["versions"] not in used)
            manifest = {"versions": used[0]} | ({"resumed_with": later} if later else {})
            manifest |= {key: saved[key] for key in ("replays", "has_notes_column") if key in saved}
            if saved["settings"] == settings and later == used[1:]:
                return
    write_json(folder / MANIFEST, _version(settings), manifest | {"settings": settings})


def _version(settings: dict[str, Any]) -> int:
    """The oldest whose readers understand these settings."""
    studies = settings["studies"].values()
    varied = [{study["argument"]: value} for study in studies for value in study["values"]]
    scenarios = [
        plain for s in studies for plain in (s["scenario"], *s.get("scenarios", {}).values())
    ]
    has_runs = any(isinstance(runs, list) for runs in settings["policies"].values())
    is_later = settings.keys() & {"reference", "code_sha256"} or any(
        study["argument"] in (*LATER_ARGUMENTS, WHOLE_SCENARIO) for study in studies
    )
    return max(
        3 if "tune" in settings or has_runs else 2 if is_later else 1,
        4 * bool(settings.keys() & {"measures", "tunes_prediction"}),
        4 * any(study["argument"] in VERSION_4_ARGUMENTS for study in studies),
        version_for(*scenarios, *(v for v in varied if not v.keys() & MATRICES)),
    )


def annotate(folder: Path, **entries: Any) -> None:
    """Add to the manifest what was found out while the sweep ran."""
    manifest = read_manifest(folder)
    changed = {
        key: value for key, value in (manifest | entries).items() if value or key not in entries
    }
    if changed != manifest:
        write_json(folder / MANIFEST, changed.pop("format_version"), changed)


def _resume(
    folder: Path, saved: dict[str, Any], now: dict[str, Any], tasks: Sequence[Task]
) -> None:
    """A policy that failed may have been mended. Then all its episodes are played anew."""
    code = now.get("code_sha256", {})
    # Version 1 has no checksums of code, so there is nothing to hold it to.
    was = {label: saved.get("code_sha256", {}).get(label, files) for label, files in code.items()}
    edited = [task for task in tasks if was.get(task.run_name) != code.get(task.run_name)]
    mended = {task.run_name for task in edited if (read_part(folder, task) or {}).get("failures")}
    saved = saved | {"code_sha256": was | {label: code[label] for label in mended}}
    require_same_settings(
        folder, *(_comparable(one, folder) for one in (saved, now | {"code_sha256": code}))
    )
    stale = [task for task in edited if task.run_name in mended]
    # Those with failures last, so that a kill in between leaves the reason to drop the rest.
    for task in sorted(stale, key=lambda one: bool((read_part(folder, one) or {}).get("failures"))):
        _part_path(folder, task.name).unlink(missing_ok=True)


def _comparable(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    studies = {
        name: study | {"scenario": results_depend_on(study.get("scenario", {}), folder)}
        for name, study in settings["studies"].items()
    }
    return settings | {"studies": studies}


def _part_path(folder: Path, name: str) -> Path:
    return folder / PARTS / f"{name}.json"


def save_part(folder: Path, name: str, outcome: dict[str, Any]) -> None:
    episodes = [
        {key: one[key] for key in _MEASURES} | (one["measures"] or {})
        for one in outcome["episodes"]
    ]
    write_json(_part_path(folder, name), FORMAT_VERSION, outcome | {"episodes": episodes})


def read_part(folder: Path, task: Task) -> dict[str, Any] | None:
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
    if not all("decoding_delay_s" in row for row in rows):  # An earlier release began this sweep.
        rows = [{key: row[key] for key in row if key != "decoding_delay_s"} for row in rows]
    has_column = read_manifest(folder).get("has_notes_column")  # Not in an earlier release's.
    write_atomically(folder / EPISODES, csv_text(rows, notes if has_column else ()))
    return failures
