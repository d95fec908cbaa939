"""The ids and the numbers of a list, piece by piece, so that a long log fits in memory."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from d2d_env.files.containers.cells import Row, is_blank, unquoted, with_plain_signs
from d2d_env.files.containers.sheet import Sheet
from d2d_env.files.reading import as_name
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.progress import progress_bar

_COMMENT_LINE = re.compile(r"^[ \t]*(?:# |%|//).*\n", re.MULTILINE)
_QUOTED_CELL = re.compile(r'(?<![^\s,;|])"[^"\n]*"(?![^\s,;|])')


class Piece(NamedTuple):
    ids: list[tuple[list[str], Array]]  # For each column: its distinct names, and each row's.
    values: Array  # Rows × columns. A blank cell is NaN.


def read_pieces(
    sheet: Sheet, header: Row, ids: Sequence[int], values: Sequence[int]
) -> Iterator[Piece]:
    """Pandas takes the plain pieces. Any other goes by the rules for a short file."""
    if sheet.pieces is None:
        yield _by_rules(sheet, header, ids, values, None)
        return
    size_mb, lines, known = sheet.path.stat().st_size // 10**6 + 1, 0, set[str]()  # type: ignore[attr-defined]
    with progress_bar(size_mb) as report:
        for text, place in sheet.pieces():
            skipped = max(header.line - lines, 0)
            piece = _by_pandas(sheet, header, ids, values, text.split("\n", skipped)[-1])
            if piece is None or len(known.union(*(own for own, _ in piece.ids))) > sheet.most_ids:
                piece = _by_rules(sheet.piece(text, lines), header, ids, values, skipped)
            known.update(*(own for own, _ in piece.ids))
            lines += text.count("\n")
            report(place // 10**6 + 1, "MB read")
            yield piece


def _by_rules(
    sheet: Sheet, header: Row, ids: Sequence[int], values: Sequence[int], after_line: int | None
) -> Piece:
    wanted = dict.fromkeys(ids, True) | dict.fromkeys(values, False)
    columns, named = sheet.columns(header, wanted, after_line=after_line), []
    for column in columns[: len(ids)]:
        names = list(map(as_name, column.distinct()))
        for name, line in zip(names, column.lines, strict=True):
            if _is_missing(name):
                sheet.refuse(
                    line, "the id is missing; fill it in, or remove the line", column.index
                )
            if is_reading(name):
                sheet.ask(
                    sheet.lines_before + line,
                    f"{name} is a value and no id, so this row is of another kind",
                )
        named.append((names, column.spread(np.arange(len(names)))))
    return Piece(
        named, sheet.numbers(columns[len(ids) :], "give a number without a unit", gaps=True)
    )


def _is_missing(name: str) -> bool:
    """Whether a cell lacks its name. ``NA`` may well be a node's name."""
    return is_blank(name) and name not in ("NA", "Na", "na", "Nan")


def is_reading(name: str) -> bool:
    return re.fullmatch(r"-[0-9]+[.,][0-9]+", name) is not None


def _by_pandas(
    sheet: Sheet, header: Row, ids: Sequence[int], values: Sequence[int], text: str
) -> Piece | None:
    import pandas as pd

    text, is_spaced = with_plain_signs(text), sheet.delimiter == " "
    if any(sign in text for sign in ("#", "%", "//")):
        text = _COMMENT_LINE.sub("", text)
    if header.text:
        text = text.replace(f"\n{header.text}\n", "\n")
    if any(sign in text for sign in ("#", "%", "//")) or sheet.shift(header):
        return None
    bare = _QUOTED_CELL.sub("", text) if '"' in text else text
    if '"' in bare:  # Pandas has its own way with stray quotes.
        return None
    has_commas = sheet.delimiter != "," and "," in text
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=r"\s+" if is_spaced else sheet.delimiter,
            header=None,
            dtype=dict.fromkeys([0, *ids], object) | dict.fromkeys(values, np.float64),
            keep_default_na=False,
            na_values={column: ["", "nan", "NaN", "NA", "N/A", "null"] for column in values},
            decimal="," if has_commas else ".",
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError:
        return None
    last, width = frame.iloc[:, -1], len(header.cells)
    if is_spaced:
        is_ragged = (last.isna() | (last == "")).any()
    else:  # Pandas fills a short row up in silence.
        is_ragged = bare.count(sheet.delimiter) != len(frame) * (width - 1)
    if frame.shape[1] != width or is_ragged:
        return None
    if sheet.only is not None:
        rows, tags = pd.factorize(frame[0].astype(str))
        frame = frame[np.array([tag.strip() == sheet.only for tag in tags], bool)[rows]]
    ends = (pd.factorize(frame[column], use_na_sentinel=False) for column in ids)
    named = [([as_name(unquoted(str(name))) for name in names], rows) for rows, names in ends]
    if any(_is_missing(name) or is_reading(name) for names, _ in named for name in names):
        return None
    return Piece(named, frame[list(values)].to_numpy(np.float64))
