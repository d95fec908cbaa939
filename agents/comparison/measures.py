"""What a ratio can be of."""

from typing import NamedTuple

from agents.comparison.episode import Episode

TIME = "completion_time"


class Measure(NamedTuple):
    field: str  # Of ``Episode``.
    title: str
    unit: str

    def of(self, episode: Episode) -> float | None:
        """None unless the episode finished."""
        if not episode.finished:
            return None
        if (value := getattr(episode, self.field)) is None:
            raise ValueError(
                f"these results were saved without the {self.title.lower()}; run them again"
            )
        return value


MEASURES = {
    TIME: Measure("completion_time_s", "Completion time", "s"),
    "energy": Measure("energy_j", "Energy", "J"),
    "waiting_time": Measure("mean_wait_s", "Waiting time", "s"),
    "decoding_delay": Measure("decoding_delay_s", "Decoding delay", "s"),
}
_SHORT = {"time": TIME, "wait": "waiting_time", "delay": "decoding_delay"}


def checked_measure(name: str) -> str:
    plain = str(name).replace("-", "_").replace(" ", "_")
    if (full := _SHORT.get(plain, plain)) not in MEASURES:
        raise ValueError(f"measure must be one of {', '.join(MEASURES)}; got {name!r}")
    return full
