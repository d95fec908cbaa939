"""A batch of episodes: the Python side of the kernels, shared by all faces."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from d2d_env.arguments.episode import Network, draw_network, own_network, varies
from d2d_env.arguments.losses import link_losses
from d2d_env.arguments.networks import NetworkError, episode_key
from d2d_env.engine import episodes
from d2d_env.engine.base_station import BaseStations
from d2d_env.engine.state import (
    IN_TRUTH,
    LONG_RUN,
    Constants,
    Start,
    State,
    blank_state,
    constants_of,
    keeps_losses,
    keeps_report,
    lost_from,
    waves_of,
    with_network,
)
from d2d_env.radio.jakes import Waves, match_gains
from d2d_env.radio.rates import PlainRules
from d2d_env.runtime.arrays import Array, Flags, Floats, Info, Ints, Plain, plain
from d2d_env.runtime.copies import CopiedWhole, Packed
from d2d_env.runtime.jit import kernel, with_fixed_types
from d2d_env.scenario import Scenario

MAX_BATCH_VALUES = 2**28
_start, _start_on_waves = (with_fixed_types(episodes.start) for _ in range(2))
_advance, _advance_on_waves = (with_fixed_types(episodes.advance) for _ in range(2))
_NOT_FINITE = "the action holds NaN or infinity; the slot was not played"


class Group(NamedTuple):
    """The envs of a batch that play one scenario."""

    scenario: Scenario
    members: Flags  # For each env of the batch.
    envs: Ints  # The same as a list.
    constants: Plain[Constants]
    start: Plain[Start]
    rules: PlainRules
    waves: Waves | None
    varies: bool  # Each episode has a network, and so constants, of its own.


def _group(scenario: Scenario, members: Flags, margin_db: float | None = None) -> Group:
    if scenario.networks is not None:
        scenario.networks.require_source()
    network, waves = own_network(vars(scenario)), waves_of(scenario, len(members))
    constants, start = with_network(constants_of(scenario, margin_db), scenario, network)
    records = plain(constants), plain(start), constants.rules
    return Group(
        scenario, members, np.flatnonzero(members), *records, waves, varies(vars(scenario))
    )


class Simulator(CopiedWhole):
    """An action is the leading entries of the ``"schedule"`` vector, and a step is a slot."""

    def __init__(self, scenario: Scenario, num_envs: int, margin_db: float | None = None) -> None:
        values = num_envs * scenario.num_devices * (scenario.num_devices + scenario.num_files)
        if values > MAX_BATCH_VALUES:
            raise ValueError(
                f"num_envs={num_envs} is too many: num_envs·N·(N+F) is {values:,}, "
                f"and the limit is {MAX_BATCH_VALUES:,}"
            )
        self.groups = [_group(scenario, np.ones(num_envs, bool), margin_db)]
        self.state = blank_state(scenario, num_envs)
        self._plain = plain(self.state)  # As the kernels take it.
        self._views: dict[int, State] = {}
        self._may_lose, self._may_request = scenario.loses_packets, scenario.has_requests
        self._drawn: dict[int, tuple[Network, Plain[Constants]]] = {}  # By env.
        self.base_stations = None if scenario.fallback_s is None else BaseStations(self.state)

    def blank_twin(self) -> "Simulator":
        """A copy of a batch that has not started, which is far cheaper than a new one."""
        twin = object.__new__(Simulator)
        vars(twin).update(vars(self), _views={}, _drawn={})
        twin.state = State._make([array.copy() for array in self.state])
        twin._plain = plain(twin.state)
        return twin

    def group_of(self, env: int) -> Group:
        return next(group for group in self.groups if group.members[env])

    def assign(self, scenario: Scenario, envs: Array) -> None:
        """Give the marked envs another scenario of the same N and F. Start them next."""
        added, left = _group(scenario, envs.copy()), [(g, g.members & ~envs) for g in self.groups]
        self.groups = [g._replace(members=m, envs=np.flatnonzero(m)) for g, m in left if m.any()]
        self.groups.append(added)
        self._may_lose |= scenario.loses_packets
        self._may_request |= scenario.has_requests
        if keeps_report(scenario) and not self.state.reported_gain.size:
            self._replace(reported_gain=np.zeros_like(self.state.snr))
        if keeps_losses(scenario) and not self.state.losses.size:
            self._replace(losses=np.zeros((len(envs), 3, *self.state.snr.shape[1:])))
        if scenario.fallback_s is not None:
            self.base_stations = self.base_stations or BaseStations(self.state)

    def start(self, generators: Mapping[int, np.random.Generator]) -> None:
        """Begin the next episode in each of these envs, from its generator."""
        for env, generator in generators.items():
            self._start(env, generator)

    def _start(self, env: int, generator: np.random.Generator) -> None:
        group, key = self.group_of(env), episode_key(generator)
        constants, start = group.constants, group.start
        if group.varies:
            try:
                network = draw_network(vars(group.scenario), key)
            except ValueError as error:
                seed = getattr(generator.bit_generator.seed_seq, "entropy", "unknown")
                raise NetworkError(f"the network of seed {seed} is refused: {error}") from error
            constants, start = with_network(Constants(*constants), group.scenario, network)
            constants, start = plain(constants), plain(start)
            self._drawn[env] = network, constants
        if self._may_lose and keeps_losses(group.scenario):
            losses = self.network_of(env).erasure_probability
            self.state.losses[env] = link_losses(losses, group.scenario.num_devices, key)
        run = _start if group.waves is None else _start_on_waves
        run(constants, start, self._plain, env, key, group.waves)
        if self.state.equations.size:
            self._make_room_for_equations(env)
        if self.base_stations:
            self.base_stations.take_misses(self.state, env, group.scenario, self.network_of(env))

    def network_of(self, env: int) -> Network:
        group = self.group_of(env)
        return self._drawn[env][0] if group.varies else own_network(vars(group.scenario))

    def redraw_future(self, env: int, generator: np.random.Generator) -> None:
        group, key = self.group_of(env), episode_key(generator)
        where = self._drawn[env][1] if group.varies else group.constants, self._plain, env
        if (waves := group.waves) is None:
            return episodes.redraw_future(*where, key)
        # Other waves, which add up to the same reported gains.
        gains = episodes.reported_gains(*where, waves)
        episodes.redraw_future(*where, key)
        episodes.redraw_waves(env, key, waves)
        episodes.reported_gains(*where, waves)
        first, second = np.tril_indices(group.scenario.num_devices, -1)
        match_gains(waves.phases[env], waves.turns[0][:, first] + waves.turns[0][:, second], gains)

    def advance(self, actions: Array) -> None:
        """Take a step in each env that has not ended."""
        if len(self.groups) > 1 or self.groups[0].varies:  # No env may step if another cannot.
            self._checked_running(actions)
        for group in self.groups:
            self._play_slots(group, actions, group.envs)

    def _checked_running(self, actions: Floats) -> Flags:
        """The envs that have not ended. It raises unless their actions are finite."""
        is_running = ~(self.state.terminated | self.state.truncated)
        if not _are_finite(actions, is_running):
            raise ValueError(_NOT_FINITE)
        return is_running

    def _play_slots(self, group: Group, entries: Floats, due: Ints) -> None:
        """Play one slot in each env that is due.

        ``entries`` must be a contiguous float32 matrix, and ``due`` lists envs.
        """
        if not group.varies:
            self._run(group.constants, entries, due, group.waves)
        else:
            for place, env in enumerate(due.tolist()):
                self._run(self._drawn[env][1], entries, due[place : place + 1], group.waves)
        if self.base_stations:
            self.base_stations.finish(self.state)

    def _run(
        self, constants: Plain[Constants], entries: Floats, due: Ints, waves: Waves | None
    ) -> None:
        run = _advance if waves is None else _advance_on_waves
        verdict = run(constants, self._plain, entries, due, waves)
        if verdict == episodes.STEPPED:
            return
        if verdict == episodes.NOT_FINITE:
            raise ValueError(_NOT_FINITE)
        self._make_room_for_equations(slice(None))  # RLNC is used for the first time.
        self._run(constants, entries, due, waves)

    def _make_room_for_equations(self, envs: int | slice) -> None:
        """Grow the store of RLNC equations to fit the caches that were really drawn."""
        equations = self.state.equations
        if (more := self.state.num_unknowns[envs].max(initial=1) - equations.shape[-1]) > 0:
            self._replace(equations=np.pad(equations, [(0, 0), (0, 0), (0, more), (0, more)]))

    def count_idnc_delay(self) -> None:
        self._replace(idnc_delay=np.zeros_like(self.state.rank))

    def _replace(self, **arrays: Array) -> None:
        self.state = self.state._replace(**arrays)
        self._plain = plain(self.state)
        self._views.clear()

    def reward(self, env: int) -> float:
        """The reward of the step that this env has just taken."""
        return -self.state.duration_s.item(env)

    def rewards(self) -> Array:
        return 0.0 - self.state.duration_s

    def _rows(self, which: int | None) -> State:
        """Views of one env's arrays. They are kept, since making them is a tenth of a step."""
        if which is None:
            return self.state
        if (rows := self._views.get(which)) is None:
            rows = self._views[which] = State._make(array[which, ...] for array in self.state)
        return rows

    def __getstate__(self) -> Packed:
        self._views.clear()  # A copy of a view would be a view of nothing.
        return super().__getstate__()

    def full_observation(self, which: int | None = None) -> dict[str, Array]:
        """The observation of one env or, with None, of the whole batch."""
        state = self._rows(which)
        obs = {
            "capacity": state.capacity.copy(),
            "delay_s": state.observed_delay_s.copy(),
            "has": state.has.copy(),
            "initial_wants": state.initial_wants.copy(),
            "mean_capacity": state.mean_capacity.copy(),
            "rank": state.rank.copy(),
        }
        if self._may_request or self._may_lose:
            obs |= self._further_entries(self.group_of(which or 0).scenario, which)
        return obs

    def _further_entries(self, scenario: Scenario, which: int | None = None) -> dict[str, Array]:
        """The entries of the observation that only some scenarios have."""
        rows, entries = slice(None) if which is None else which, {}
        if scenario.has_requests:
            entries["wants"] = self.state.wants[rows].copy()
        if self.base_stations and scenario.fallback_s is not None:
            entries["missed"] = self.base_stations.missed[rows].copy()
        if scenario.has_link_losses:
            entries["erasure_probability"] = self.state.losses[rows, LONG_RUN].astype(np.float32)
        return entries

    def describe_slot(self, env: int) -> Info:
        """The ``info`` of one env."""
        state = self._rows(env)
        info = {
            "power": state.power.copy(),
            "files": state.packets.astype(np.bool_),
            "rate": state.rate.item(),
            "rlnc": state.rlnc.item(),
            "served_by": state.served_by[IN_TRUTH].copy(),
            "elapsed_s": state.elapsed_s.item(),
        }
        if self._may_lose and self.group_of(env).scenario.loses_packets:
            info["lost_from"] = lost_from(state.served_by)
        if info["rlnc"]:
            info["coefficients"] = state.packets.copy()
        if state.terminated.item():
            info["completion_time_s"] = info["elapsed_s"]
        return info

    # What a face shows of a step. Here a step is a slot.
    observe: Any = full_observation
    describe_step = describe_slot

    def describe_coming(self, which: int | None = None) -> dict[str, Array]:
        """The part of ``info`` that goes with the observation, and so also with a reset."""
        return {}

    def describe_steps(self, played: Flags) -> Info:
        """The ``info`` of a batch, in which ``_key`` marks the envs that have ``key``."""
        state = self.state
        entries = {
            "power": (state.power.copy(), played),
            "files": (state.packets.astype(np.bool_), played),
            "rate": (state.rate.copy(), played),
            "rlnc": (state.rlnc.copy(), played),
            "served_by": (state.served_by[:, IN_TRUTH].copy(), played),
            "elapsed_s": (state.elapsed_s.copy(), played),
        }
        lossy = [group.members for group in self.groups if group.scenario.loses_packets]
        if lossy and (present := played & np.any(lossy, axis=0)).any():
            entries["lost_from"] = (lost_from(state.served_by), present)
        if (coded := played & state.rlnc).any():
            entries["coefficients"] = (state.packets * coded[:, None, None], coded)
        if (complete := played & state.terminated).any():
            entries["completion_time_s"] = (state.elapsed_s * complete, complete)
        info = {}
        if played.any():
            for key, (values, present) in entries.items():
                info[key], info[f"_{key}"] = values, present.copy()
        return info


@with_fixed_types
@kernel
def _are_finite(actions: Floats, where: Flags) -> bool:
    are_finite = True
    for env in range(len(where)):
        for entry in actions[env]:
            are_finite &= abs(entry) < np.inf or not where[env]
    return are_finite
