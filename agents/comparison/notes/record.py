"""A note as a record, which each output renders in its own length."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from d2d_env.files.reading import listed
from d2d_env.files.versions import Json
from d2d_env.runtime.text import printable


class Note(str):
    """A warning that goes with a result. As text, it is a whole sentence.

    Attributes:
        kind: The name of its kind.
        fact: What is the matter, as a clause.
        cure: What the author can do about it, if anything.
        mark: A word or two, for the corner of a figure.
        labels: The policies that it concerns, if it is not about all.
        point: The points of a study that it concerns, if it is not about all.
        for_readers: The fact without the names of our arguments, where that differs.
    """

    kind: str
    fact: str
    cure: str
    mark: str
    labels: tuple[str, ...]
    point: str
    for_readers: str

    def __new__(
        cls,
        kind: str,
        fact: str,
        cure: str = "",
        mark: str = "see the notes",
        labels: Iterable[str] = (),
        point: str = "",
        for_readers: str = "",
    ) -> Self:
        clause = _placed(fact, point)
        note = super().__new__(cls, f"{clause}; {cure}." if cure else f"{clause}.")
        note.kind, note.fact, note.cure, note.mark = kind, fact, cure, mark
        note.labels, note.point, note.for_readers = tuple(labels), point, for_readers
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[()], Json]:
        return (), self.record()

    def record(self) -> Json:
        """The note's fields, as files hold them."""
        return dict(vars(self))

    @property
    def in_caption(self) -> str:
        """The cure is for the author, and not for the paper's reader."""
        return f"{_placed(self.for_readers or self.fact, self.point)}."


def _placed(fact: str, point: str) -> str:
    return f"{fact} (at {point})" if point else fact


def with_notes(method: str, notes: Iterable[Note]) -> str:
    """A caption."""
    return printable(" ".join([method, *dict.fromkeys(note.in_caption for note in notes)]))


def across_points(notes: Mapping[str, Sequence[Note]]) -> list[Note]:
    """Each note of a study once. One that holds only at some points names those."""
    points: dict[Note, list[str]] = {}
    for point, own in notes.items():
        for note in dict.fromkeys(own):
            points.setdefault(note, []).append(point)
    return [
        note if len(where) == len(notes) else Note(**note.record() | {"point": listed(where)})
        for note, where in points.items()
    ]
