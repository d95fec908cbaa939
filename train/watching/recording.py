"""An episode, kept for drawing."""

from typing import NamedTuple

from agents.adapters.recorder import PlayedSlot
from agents.comparison.running.labelled import LabelledPolicy
from agents.comparison.statistics.digits import number
from d2d_env.rendering.snapshot import WANTED, Snapshot
from d2d_env.runtime.text import printable

_MAX_CELLS = 2**28


class Recording(NamedTuple):
    label: str
    snapshots: list[Snapshot]  # The start, and then each slot.

    @property
    def finished(self) -> bool:
        return not (self.snapshots[-1].files == WANTED).any()

    @property
    def caption(self) -> str:
        last, outcome = self.snapshots[-1], "done in" if self.finished else "unfinished after"
        return f"{self.label}: {outcome} {number(last.elapsed_s)} s and {last.slot} slots"


def record(policy: LabelledPolicy, seed: int) -> Recording:
    snapshots: list[Snapshot] = []
    most = _MAX_CELLS // (policy.scenario.num_devices * policy.scenario.num_files)

    def keep(_: PlayedSlot) -> None:
        if len(snapshots) >= most:
            raise ValueError("the episode is too long to draw; lower --max-slots")
        snapshots.append(policy.env._snapshot())

    policy.play(seed, keep)
    return Recording(printable(policy.label), snapshots)
