"""The coded D2D caching of Ji, Caire and Molisch (arXiv 1405.5336), beside our policies.

N devices each cache t/N of every title, and each requests another title. Their scheme needs
(N - t)/t of one title's time. Here their subpackets are the files, and a slot lasts one second.
"""

import itertools
from collections.abc import Iterator

import numpy as np

import agents
from d2d_env import Scenario, Schedule

CASES = [(4, 2), (5, 2), (6, 3)]  # Each is an N and a t.
SNR_DB = 10  # Of every link.
OURS = ["uncoded-search", "search", "coded-search"]


def subpackets(devices: int, t: int) -> list[tuple[int, tuple[int, ...], int]]:
    """The subpackets. Each has a title, the t devices that cache it, and its sender."""
    groups = list(itertools.combinations(range(devices), t))
    return [(title, group, k) for title in range(devices) for group in groups for k in group]


def scenario(devices: int, t: int) -> Scenario:
    files = subpackets(devices, t)
    return Scenario(
        cache=[[device in group for _, group, _ in files] for device in range(devices)],
        wants=[[device == title for title, _, _ in files] for device in range(devices)],
        snr_db=np.full((devices, devices), SNR_DB),
        fading="none",
        rates=[1],
    )


def their_slots(devices: int, t: int) -> Iterator[Schedule]:
    """In each group of t + 1 devices, each one sends an XOR that serves all the others."""
    files = subpackets(devices, t)
    for group in itertools.combinations(range(devices), t + 1):
        for sender in group:
            slot = Schedule.idle(devices, len(files))
            slot.power[sender], slot.rate = 1, 1
            for title in set(group) - {sender}:
                holders = tuple(device for device in group if device != title)
                slot.files[sender, files.index((title, holders, sender))] = True
            yield slot


class Replay(agents.Policy):
    """Plays their slots, one after another."""

    def __init__(self, env: Scenario, t: int) -> None:
        super().__init__(env)
        self.slots = list(their_slots(self.scenario.num_devices, t))

    def act(self, obs: dict) -> Schedule:  # type: ignore[override]
        return self.slots.pop(0)


def main() -> None:
    for devices, t in CASES:
        # Nothing in this scenario is random, so one episode tells all.
        own = scenario(devices, t)
        policies = {"theirs": Replay(own, t), **{name: name for name in OURS}}
        result = agents.compare(policies, own, episodes=1, reference="theirs", progress=False)

        # A slot lasts one second, so a time is a number of slots.
        counts = {label: row.median_time_s for label, row in result.summaries.items()}
        print(f"N = {devices}, t = {t}, median slots: {counts}")


if __name__ == "__main__":
    main()
