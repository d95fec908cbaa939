"""An episode, kept for drawing."""

from typing import NamedTuple

from agents.comparison.entrants import Entrant
from agents.comparison.episode import play
from agents.comparison.table import number, printable
from d2d_env.env import D2DEnv
from d2d_env.rendering.snapshot import WANTED, Snapshot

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


def record(entrant: Entrant, seed: int) -> Recording:
    env = D2DEnv(entrant.scenario)
    obs, _ = env.reset(seed=seed)
    snapshots = [env._snapshot()]
    for _ in play(entrant, env, obs, seed):
        snapshots.append(env._snapshot())
        if len(snapshots) * obs["has"].size > _MAX_CELLS:
            raise ValueError("the episode is too long to draw; lower --max-slots")
    return Recording(printable(entrant.label), snapshots)
