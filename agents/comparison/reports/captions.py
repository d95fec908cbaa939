"""The caption of any table or figure: what was measured, where, and what the intervals cover."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from agents.catalogue import CATALOGUE, Kind
from agents.comparison.naming import in_words, origin_of
from agents.registry import split_options
from d2d_env.scenario import Scenario

_FEW_EPISODES = 30
MOST_IN_A_CAPTION = 24  # Of the sentences on rows and their options.


class RowOptions(NamedTuple):
    """What one row was played as. As text, it is a sentence."""

    name: str
    text: str
    where: str = ""  # The points of a study, if it holds only at some.

    def __str__(self) -> str:
        sentence = f"{self.name} is {self.text}."
        return f"At {self.where}, {sentence}" if self.where else f"The row {sentence}"


def row_options(by_point: Mapping[str, Mapping[str, str] | None]) -> list[RowOptions]:
    """Each row's options once, from the ``played_as`` of each point."""
    points: dict[tuple[str, str], list[str]] = {}
    for point, texts in by_point.items():
        for name, text in (texts or {}).items():
            if text != name.lower():
                points.setdefault((name, text), []).append(point)
    return [
        RowOptions(name, text, "" if len(where) == len(by_point) else ", ".join(where))
        for (name, text), where in points.items()
    ]


class Sample(NamedTuple):
    """The episodes behind each figure."""

    episodes: int  # Of each run.
    runs: Mapping[str, int]  # Their number, by label.
    trained: Collection[str] = ()  # The labels of the user's that are known to be learned.

    def coverage(self) -> str:
        several = [f"the {n} training runs of {label}" for label, n in self.runs.items() if n > 1]
        text = "The 95% intervals cover the episodes only."
        if several:
            text = (
                f"The 95% intervals cover the episodes and {', and '.join(several)}. They are too "
                "narrow if a rare run is far off, so read each run's ratio too."
            )
        elif self.trained or any(map(_is_learned, self.runs)):
            text = "The 95% intervals cover the episodes only, and no spread between training runs."
        if 1 < self.episodes < _FEW_EPISODES and len(several) < len(self.runs):
            text += " With so few episodes they are too narrow: at 10, they hold 89% of the time."
        return text


def _is_learned(label: str) -> bool:
    entry = CATALOGUE.get(split_options(label)[0])
    return entry is not None and entry.kind is Kind.LEARNED


def method_text(
    measured: str,
    scenarios: Sequence[Scenario],
    seeds: str,
    sample: Sample | None,
    remarks: Iterable[str] = (),
    *,
    is_tuned: bool = False,
    played: Sequence[RowOptions] = (),
) -> str:
    """The caption without its notes.

    Of ``scenarios`` it tells what holds for all. ``sample`` is None if no interval is shown.
    """
    sentences = [measured, *_scenario_sentences(scenarios), seeds]
    if sample is not None:
        sentences.append(sample.coverage())
    sentences += remarks
    if is_tuned:
        sentences.append("Options were tuned on other seeds.")
    if len(played) > MOST_IN_A_CAPTION:
        sentences.append("The options of each row are listed with the saved results.")
    else:
        sentences += map(str, played)
    return " ".join(sentences)


def _scenario_sentences(scenarios: Sequence[Scenario]) -> list[str]:
    if not scenarios:
        return []
    name, changes = origin_of(*scenarios)
    sizes = {
        size: {getattr(one, size) for one in scenarios} for size in ("num_devices", "num_files")
    }
    held = {size: values.pop() for size, values in sizes.items() if len(values) == 1} | changes
    name = name or "the default one"
    where = f"{name}, with {in_words(held)}" if held else name
    sentences = [f"The scenario is {where}."]
    # Under ``networks``, nothing else shows it.
    if all(scenario.has_requests for scenario in scenarios):
        sentences.append("Each device requests its own files.")
    return sentences
