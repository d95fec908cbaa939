"""Every kind of note, and finding those that hold.

To add a kind, write one function in one of the modules below. Every output of every study then
shows it.
"""

from collections.abc import Iterable, Sequence

from agents.comparison.notes import of_episodes, of_rivals, of_scenario, of_training
from agents.comparison.notes.finding import Evidence, NoteKind
from agents.comparison.notes.record import Note
from d2d_env.files.versions import Json

KINDS = {
    one.name: one
    for module in (of_training, of_rivals, of_episodes, of_scenario)
    for one in vars(module).values()
    if isinstance(one, NoteKind)
}


def find_notes(evidence: Evidence, kept: Sequence[str] = ()) -> list[Note]:
    """The ``kept`` notes of a result, and all further ones that the evidence shows."""
    notes = list(map(as_note, kept))
    known = {(note.kind, label) for note in notes for label in note.labels or [""]}
    for note in (note for one in KINDS.values() for note in _notes_of(one, evidence)):
        if not known.issuperset((note.kind, label) for label in note.labels or [""]):
            notes.append(note)
    return list(dict.fromkeys(notes))


def _notes_of(kind: NoteKind, evidence: Evidence) -> list[Note]:
    """The notes of one kind. A finder that fails becomes a note, and costs no finished work."""
    try:
        return list(kind.notes(evidence))
    except Exception as error:
        subject = kind.name.replace("_", " ")
        return [Note("failed_check", f"The check for {subject} failed with {error!r}")]


def as_note(stored: str | Json) -> Note:
    """A note from its record, or from its sentence alone, as files of earlier releases have it."""
    if not isinstance(stored, str):
        return Note(**stored)
    if isinstance(stored, Note):
        return stored
    # The kind whose sentence has the most fixed words goes first.
    read = (one.read(stored) for one in sorted(KINDS.values(), key=lambda one: -len(one.fact)))
    return next(filter(None, read), None) or Note("other", stored.removesuffix("."))


def lasting(stored: Iterable[str | Json]) -> tuple[Note, ...]:
    """The notes of a file that hold whichever measure is shown."""
    notes = map(as_note, stored)
    return tuple(n for n in notes if not (n.kind in KINDS and KINDS[n.kind].is_of_measure))


def is_of_clock(note: Note) -> bool:
    return note.kind in KINDS and KINDS[note.kind].is_of_clock
