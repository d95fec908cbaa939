"""The ratios of a learning curve, as rows of a CSV or JSON file and back."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from agents.comparison.reports.csv_text import notes_in
from agents.comparison.reports.storage import stored_notes
from agents.comparison.statistics.estimates import Estimate, PartialEstimate
from d2d_env.files.versions import Json, check_version, read_json

FORMAT_VERSION = 4
LEARNER = "learner"  # The label of a method that was given none.
_ENDS = ("ratio", "ratio_low", "ratio_high")


ByRun = dict[int | None, dict[int, Estimate | None]]  # None is all runs. Then by steps.


class CurveTable(NamedTuple):
    methods: dict[str, ByRun]
    rivals: dict[str, Estimate | None]
    measure: str
    reference: str
    caption: str  # Of a loaded one.
    notes: Sequence[str | Json]

    def rows(self, caption: str) -> list[Json]:
        points: list[tuple[str, int | str, int | None, Estimate | None]] = [
            (label, "all" if run is None else run, steps, ratio)
            for label, runs in self.methods.items()
            for run, curve in runs.items()
            for steps, ratio in curve.items()
        ]
        points += [(label, "rival", None, ratio) for label, ratio in self.rivals.items()]
        return [
            {"run": run, "steps": steps, "measure": self.measure}
            | {
                end: None if x != x else x
                for end, x in zip(_ENDS, ratio or [None] * 3, strict=True)
            }
            | {
                "ratio_is_partial": bool(ratio and ratio.is_partial),
                "format_version": FORMAT_VERSION,
            }
            | {"label": label, "reference": self.reference, "caption": caption}
            for label, run, steps, ratio in points
        ]


def read_curves(path: Path) -> CurveTable:
    """Version 3 has one method, and does not name its reference."""
    if not path.is_file() or path.suffix.lower() not in (".csv", ".json"):
        raise ValueError(f"{path} is no .csv or .json file")
    try:
        if path.suffix.lower() == ".json":
            content = read_json(path, FORMAT_VERSION, "rows", "notes")
            return _table(content["rows"], stored_notes(content))
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        check_version(path, {"format_version": int(rows[0]["format_version"])}, FORMAT_VERSION)
        plain = [{name: cell.removeprefix("'") for name, cell in row.items()} for row in rows]
        return _table(plain, notes_in(rows))
    except (KeyError, TypeError, IndexError, AttributeError, csv.Error) as error:
        raise ValueError(f"{path} is damaged, or holds no learning curve: {error!r}") from None


def _table(rows: Sequence[Json], notes: Sequence[str | Json]) -> CurveTable:
    about = (
        rows[0]["measure"],
        rows[0].get("reference", "the reference"),
        rows[0].get("caption", ""),
    )
    table = CurveTable({}, {}, *about, notes)
    for row in rows:
        label = row.get("label", LEARNER)
        if row["run"] == "rival":
            table.rivals[label] = _estimate(row)
        else:
            run = None if row["run"] == "all" else int(row["run"])
            table.methods.setdefault(label, {}).setdefault(run, {})[int(row["steps"])] = _estimate(
                row
            )
    return table


def _estimate(row: Json) -> Estimate | None:
    kind = PartialEstimate if str(row["ratio_is_partial"]).lower() == "true" else Estimate
    return kind(*(float(row[end] or "nan") for end in _ENDS)) if row["ratio"] else None
