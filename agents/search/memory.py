"""What a coded search remembers of an episode: which packets it has sent where.

The observation shows ranks, but not whether two devices of one rank know the same. The policy
chose the senders and sees whose rank rose, so it repeats each slot with coefficients of its own.
Random coefficients nearly always leave the same links of use as the true ones.
"""

import numpy as np

from agents.episode_tracker import EpisodeState
from d2d_env.coding.rlnc import Knowledge, absorb, draw_packet, find_innovation
from d2d_env.runtime.arrays import Array, Bytes, Flags, Ints, Marks, Observation
from d2d_env.runtime.jit import inner_kernel, kernel
from d2d_env.runtime.randomness import derive
from d2d_env.views.demand import useful_links

# After so many slots in a row that serve nobody, the memory may be wrong. Where no packet can be
# lost, one is enough.
_PATIENCE = 3


class Memory:
    def __init__(self, obs: Observation) -> None:
        """Start from an observation without unsolved packets, which tells all."""
        self._has = obs["has"].astype(np.int8)
        self._wants = (self._has == 0).sum(axis=1)
        most = self._wants.max()
        self._unknowns = np.ascontiguousarray(
            np.argsort(self._has, axis=1, kind="stable")[:, :most], np.int16
        )
        self._equations = np.zeros((len(self._has), most, most), np.uint8)
        self._rank, self._delay_s = obs["rank"].copy(), obs["delay_s"].copy()
        self._setbacks = 0
        self.source = np.full(len(self._has), -1)  # Of each device, in the slot that was chosen.

    @classmethod
    def after(
        cls, earlier: "Memory | None", obs: Observation, loses_packets: bool
    ) -> "Memory | None":
        """The memory for this observation, or None if it follows from nothing remembered."""
        if (obs["rank"] == obs["has"].sum(axis=1)).all():
            return cls(obs)
        if earlier is None or not earlier._follow(obs):
            return None
        return earlier if earlier._setbacks < (_PATIENCE if loses_packets else 1) else None

    def _follow(self, obs: Observation) -> bool:
        gains = obs["rank"] - self._rank
        has_gained = gains > 0
        if (gains != (has_gained & (self.source >= 0))).any():
            return False
        if has_gained.any():
            self._setbacks = 0
        else:
            self._setbacks += (obs["delay_s"] != self._delay_s).any()
        _repeat(self._arrays, np.where(has_gained, self.source, -1), int(obs["rank"].sum()))
        self._rank, self._delay_s = obs["rank"].copy(), obs["delay_s"].copy()
        return True

    @property
    def _arrays(self) -> tuple[Array, ...]:
        return self._has, self._unknowns, self._equations, self._wants

    def useful(self, obs: Observation) -> Array:
        """``[from, to]``: the first has a packet for the second, surely or as remembered."""
        useful = useful_links(obs, by_rank=True)
        _add_innovative(self._arrays, obs["rank"], useful)
        return useful

    def new_files(self, sources: Array) -> Array:
        """The N×F files that the packets of each row of ``sources`` would let devices decode."""
        files = self._has[None].repeat(len(sources), axis=0)
        _decode_ahead(self._arrays, sources, int(self._rank.sum()), files)
        return files - self._has


def remember(state: EpisodeState, source: Ints | None) -> None:
    """Tell the episode's memory, if it has one, each device's sender in the slot that is sent."""
    if state.get("memory") is not None:
        state["memory"].source = source


@inner_kernel
def _knowledge(arrays: tuple[Array, ...], device: int) -> Knowledge:
    has, unknowns, equations, wants = arrays
    return has[device], unknowns[device, : wants[device]], equations[device]


@inner_kernel
def _two_packets(arrays: tuple[Array, ...]) -> tuple[Bytes, Bytes]:
    return np.empty(arrays[0].shape[1], np.uint8), np.empty(arrays[0].shape[1], np.uint8)


@kernel
def _repeat(arrays: tuple[Array, ...], source: Ints, key: int) -> None:
    packet, scratch = _two_packets(arrays)
    for listener, sender in enumerate(source):
        _receive(key, sender, arrays, _knowledge(arrays, listener), packet, scratch)


@inner_kernel
def _receive(
    key: int, sender: int, arrays: tuple[Array, ...], own: Knowledge, packet: Bytes, scratch: Bytes
) -> None:
    if sender >= 0:
        for attempt in range(3):  # Our coefficients may be unlucky.
            draw_packet(derive(derive(key, attempt), sender), _knowledge(arrays, sender), packet)
            if find_innovation(own, packet, scratch) >= 0:
                absorb(own, packet, scratch)
                return


@kernel
def _decode_ahead(arrays: tuple[Array, ...], sources: Ints, key: int, files: Marks) -> None:
    packet, scratch = _two_packets(arrays)
    for listener in range(files.shape[1]):
        _, unknowns, equations = _knowledge(arrays, listener)
        for row in range(len(sources)):
            sender, first = sources[row, listener], 0
            while sources[first, listener] != sender:
                first += 1
            for file in range(files.shape[2]):
                files[row, listener, file] = files[first, listener, file]
            if first == row:
                own = files[row, listener], unknowns, equations.copy()
                _receive(key, sender, arrays, own, packet, scratch)


@kernel
def _add_innovative(arrays: tuple[Array, ...], rank: Ints, useful: Flags) -> None:
    packet, scratch = _two_packets(arrays)
    for sender in range(len(rank)):
        draw_packet(sender, _knowledge(arrays, sender), packet)
        for listener in range(len(rank)):
            if not useful[sender, listener] and listener != sender and rank[listener] < len(packet):
                own = _knowledge(arrays, listener)
                useful[sender, listener] = find_innovation(own, packet, scratch) >= 0
