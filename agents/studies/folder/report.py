"""The tables and figures of a sweep's folder."""

from collections.abc import Sequence
from pathlib import Path

from agents.comparison.reports.figures import save_figure
from agents.comparison.reports.report import markdown, notes_of
from agents.studies.folder import store
from agents.studies.of_study import StudyReport
from agents.studies.tables import aggregate_table, summary_table
from d2d_env.files.atomic import write_atomically


def write_report(folder: Path, reports: Sequence[StudyReport]) -> None:
    notes, studies = notes_of(reports), [report.curves for report in reports]
    summaries = (
        summary_table(studies).csv(notes),
        markdown(reports),
        "\n".join(report.latex() for report in reports),
    )
    texts = dict(zip(store.REPORTS, summaries, strict=True))
    texts[store.CAPTIONS] = "".join(f"{one.study.name}: {one.caption_file()}" for one in reports)
    if studies[0].aggregate:
        texts[store.AGGREGATE] = aggregate_table(studies[0]).csv(notes)
    for name, text in texts.items():
        write_atomically(folder / name, text)
    for report in reports:
        figure = report.figure()
        for kind in ("png", "pdf"):
            save_figure(figure, folder / f"{report.study.name}.{kind}")
