"""The tables and figures of a sweep, made from its saved results alone."""

from pathlib import Path

from agents.comparison.reports.captions import caption_file
from agents.comparison.reports.figures import save_figure
from agents.studies import store
from agents.studies.curves import curves_of
from agents.studies.plots import figure_of
from agents.studies.reading import read_studies
from agents.studies.tables import aggregate_csv, latex_tables, markdown_tables, summary_csv
from d2d_env.files.atomic import write_atomically


def write_report(folder: Path, measure: str | None = None) -> None:
    studies = [curves_of(*study) for study in read_studies(folder, measure)]
    if studies[0].aggregate:
        write_atomically(folder / store.AGGREGATE, aggregate_csv(studies[0]))
    for name, write in zip(
        store.REPORTS, (summary_csv, markdown_tables, latex_tables), strict=True
    ):
        write_atomically(folder / name, write(studies))
    for curves in studies:
        figure = figure_of(curves)
        for kind in ("png", "pdf"):
            save_figure(figure, folder / f"{curves.name}.{kind}")
    captions = "".join(f"{curves.name}: {caption_file(curves.caption)}" for curves in studies)
    write_atomically(folder / store.CAPTIONS, captions)
    figures = ", ".join(f"{curves.name}.png" for curves in studies)
    print(
        f"In {folder}: {store.EPISODES}, {', '.join(store.REPORTS)}, {figures}, PDF figures "
        "and their captions"
    )
