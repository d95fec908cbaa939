"""The tables and figures of a sweep's folder, made from its saved results alone."""

from pathlib import Path

from agents.comparison.reports.figures import save_figure
from agents.comparison.reports.report import markdown, notes_of
from agents.studies import store
from agents.studies.of_study import StudyReport
from agents.studies.reading import read_studies
from agents.studies.tables import aggregate_table, summary_table
from d2d_env.files.atomic import write_atomically


def write_report(folder: Path, measure: str | None = None) -> list[StudyReport]:
    reports = [StudyReport(played) for played in read_studies(folder, measure)]
    notes, studies = notes_of(reports), [report.curves for report in reports]
    summaries = (
        summary_table(studies).csv(notes),
        markdown(reports),
        "\n".join(report.latex() for report in reports),
    )
    texts = dict(zip(store.REPORTS, summaries, strict=True))
    texts[store.CAPTIONS] = "".join(f"{one.played.name}: {one.caption_file()}" for one in reports)
    if studies[0].aggregate:
        texts[store.AGGREGATE] = aggregate_table(studies[0]).csv(notes)
    for name, text in texts.items():
        write_atomically(folder / name, text)
    for report in reports:
        figure = report.figure()
        for kind in ("png", "pdf"):
            save_figure(figure, folder / f"{report.played.name}.{kind}")
    return reports
