"""How a kind of note is declared, what it may look at, and how stored text finds its kind again."""

import re
import string
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from agents.comparison.notes.record import Note
from agents.comparison.running.episode import Episode
from agents.comparison.running.measures import Measure
from agents.comparison.running.plan import Tune
from agents.comparison.running.profiles import Profile
from d2d_env import Scenario


class Evidence(NamedTuple):
    """What is known of one point. A loaded result has its episodes only, and a plan has none."""

    episodes: Sequence[Episode] = ()
    own_measures: Collection[str] = ()
    shown: Measure | None = None  # The measure that an output is about.
    scenario: Scenario | None = None
    profiles: Sequence[Profile] = ()
    seeds: range = range(0)
    reference: str = ""
    reference_spec: str = ""  # What it was played as, where there are no profiles.
    tune: Tune = False
    last_steps: Mapping[str, Collection[int]] = {}  # Of each run of a learning curve, by label.


class Finding(NamedTuple):
    labels: Sequence[str]
    facts: Mapping[str, object] = {}  # The fields of the kind's sentences, besides ``label``.
    in_words: Mapping[str, str] = {}  # Those that a caption puts otherwise.


Findings = Iterator[Finding]
Finder = Callable[[Evidence], Iterable[Finding]]


class NoteKind(NamedTuple):
    name: str
    fact: str
    cure: str
    mark: str
    warns: bool  # It is also a Python warning, as soon as it is known.
    is_of_measure: bool  # It depends on the measure shown, so it is found anew for each output.
    is_of_clock: bool  # It depends on the wall clock, so two runs may differ in it.
    find: Finder

    def notes(self, evidence: Evidence) -> Iterator[Note]:
        for labels, facts, in_words in self.find(evidence):
            fields = {"label": ", ".join(labels), **facts}
            fact, cure = self.fact.format(**fields), self.cure.format(**fields)
            for_readers = self.fact.format(**{**fields, **in_words}) if in_words else ""
            yield Note(self.name, fact, cure, self.mark, labels, "", for_readers)

    def read(self, text: str) -> Note | None:
        """The record of a sentence of this kind, from a file that holds only the sentence."""
        fact = "".join(
            re.escape(words) + ("(?P<label>.+?)" if name == "label" else ".+?" if name else "")
            for words, name, *_ in string.Formatter().parse(self.fact)
        )
        cure = "(?:; (?P<cure>.+))?" if self.cure else ""
        found = re.fullmatch(rf"(?P<fact>{fact})(?: \(at (?P<point>.+)\))?{cure}\.", text, re.S)
        if found is None:
            return None
        parts = found.groupdict("")
        labels = filter(None, [parts.get("label")])
        return Note(
            self.name, parts["fact"], parts.get("cure", ""), self.mark, labels, parts["point"]
        )


def kind(
    fact: str,
    cure: str = "",
    *,
    mark: str,
    warns: bool = False,
    is_of_measure: bool = False,
    is_of_clock: bool = False,
) -> Callable[[Finder], NoteKind]:
    """A decorator that makes a kind of note of the function that finds it."""

    def declare(find: Finder) -> NoteKind:
        return NoteKind(find.__name__, fact, cure, mark, warns, is_of_measure, is_of_clock, find)

    return declare
