"""The arrays that the kernels work on. A single env is a batch of one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from d2d_env.arguments.episode import Network
from d2d_env.coding.bits import count_files
from d2d_env.coding.caches import request_intervals
from d2d_env.coding.rlnc import Knowledge
from d2d_env.radio.airtime import LIGHT_M_S, packet_channel
from d2d_env.radio.channel import PathLoss
from d2d_env.radio.jakes import Waves, blank_waves
from d2d_env.radio.motion import COURSE_SHAPE
from d2d_env.radio.rates import PlainRules, rate_rules
from d2d_env.runtime.arrays import Array, Bitsets, Bytes, Flags, Floats, Ints, Marks, Plain, plain
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.randomness import derive
from d2d_env.scenario import Scenario

EPISODE, FUTURE = range(2)
IN_TRUTH, BY_REPORT = range(2)
# Of a link: its ``erasure_probability``, its state under bursts, and what outcomes tell of that.
LONG_RUN, IS_BAD, CHANCE_BAD = range(3)


class Constants(NamedTuple):
    """The scenario as the kernels read it. A matrix that was not given is empty."""

    file_time_s: float
    cell_radius_m: float
    fades: bool
    fades_per_slot: bool
    csi_correlation: float
    erasure_probability: float  # Of every link, unless each has its own.
    has_link_losses: bool
    burst_slots: float  # 0 if losses are independent.
    is_stale: bool
    loses_packets: bool
    picks_rlnc: bool
    speed_m_s: float
    has_fixed_channel: bool
    has_fixed_report: bool
    has_requests: bool
    max_slots: int
    path_loss: Plain[PathLoss]
    rules: PlainRules
    snr_db: Floats  # T×N×N
    first_slot: int
    trajectory: Floats
    power_gains: Floats  # N, linear


class Start(NamedTuple):
    """What only the start of an episode needs."""

    demand_ratio: float
    cache: Marks
    positions_m: Floats
    wants: Marks
    requests: int
    request_intervals: Floats  # F
    from_library: bool
    has_base_station: bool


class State(NamedTuple):
    """The episodes. Every array has the env as its first axis; the comments give the others."""

    keys: Ints  # 2: the random keys of the episode, and of its slots. They differ after a fork.
    slot: Ints
    elapsed_s: Floats
    terminated: Flags
    truncated: Flags
    positions_m: Floats  # N×3
    courses: Floats  # N×2×5: see ``motion``.
    has: Marks  # N×F
    has_bits: Bitsets  # N×words: the same as bitsets.
    wants: Marks  # N×F: the requests, if there are any.
    wanted_bits: Bitsets  # N×words: the files that it wants and has not decoded.
    arrival: Ints  # N×F: the slot, from 1, in which the file arrived; else 0.
    unknowns: Ints  # N×F: a list of the files lacked at the start.
    num_unknowns: Ints  # N
    equations: Bytes  # N×U×U for up to U unknowns: unsolved RLNC packets. Empty until RLNC is used.
    rank: Ints  # N
    initial_wants: Ints  # N
    delay_s: Floats  # N
    observed_delay_s: Floats  # N: the same as a bounded float32.
    idnc_delay: Ints  # N, in slots. Empty unless a comparison counts it.
    mean_snr: Floats  # N×N, linear
    snr: Floats  # N×N, linear: that to expect over a packet, from the report.
    reported_gain: Floats  # N×N. Empty unless the report is stale. Under Jakes fading, its SNR.
    mean_capacity: Floats  # N×N
    capacity: Floats  # N×N
    losses: Floats  # 3×N×N. Empty unless links have their own losses, or bursts.
    # The last slot, as it was carried out.
    power: Floats  # N
    packets: Bytes  # N×F: each file's GF(256) coefficient, so 0 or 1 for an XOR.
    served_by: Ints  # 2×N: as it came out, and as a stale report led to expect.
    rate: Floats
    rlnc: Flags
    duration_s: Floats


@leaf_kernel
def knowledge_of(state: State, env: int, device: int) -> Knowledge:
    unknowns = state.unknowns[env, device, : state.num_unknowns[env, device]]
    return state.has[env, device], unknowns, state.equations[env, device]


@leaf_kernel
def is_wanting(state: State, env: int, device: int) -> bool:
    return count_files(state.wanted_bits[env], device) > 0


@leaf_kernel
def slot_key(state: State, env: int, purpose: int) -> int:
    """The key of the draws for one purpose in the coming slot."""
    return derive(derive(state.keys[env, FUTURE], purpose), state.slot[env])


def keeps_report(scenario: Scenario) -> bool:
    return scenario.is_stale or scenario.fading == "jakes"


def keeps_losses(scenario: Scenario) -> bool:
    has_bursts = scenario.erasure_burst_slots is not None
    return scenario.has_link_losses or (has_bursts and scenario.erasure_probability > 0)


def _owned(matrix: ArrayLike | None, dimensions: int, dtype: type) -> Array:
    """Writable and in C order, since numba compiles anew for any other kind of array."""
    given = np.empty((0,) * dimensions) if matrix is None else matrix
    return np.array(given, dtype, order="C", ndmin=dimensions)


def constants_of(scenario: Scenario, margin_db: float | None = None) -> Constants:
    """The constants that the kernels need of a scenario, without its network."""
    path_loss = PathLoss(
        snr_at_1_km_db=scenario.max_power_dbm_hz - scenario.noise_dbm_hz - scenario.path_loss_db,
        slope_db=scenario.path_loss_slope_db,
        shadowing_db=scenario.shadowing_db,
        min_distance_m=scenario.min_distance_m,
    )
    return Constants(
        file_time_s=scenario.file_time_s,
        cell_radius_m=scenario.cell_radius_m,
        fades=scenario.fading != "none",
        fades_per_slot=scenario.fading == "per-slot",
        csi_correlation=scenario.csi_correlation if scenario.is_stale else 1.0,
        erasure_probability=0.0 if scenario.has_link_losses else scenario.erasure_probability,
        has_link_losses=scenario.has_link_losses,
        burst_slots=(scenario.erasure_burst_slots or 0.0) if keeps_losses(scenario) else 0.0,
        is_stale=scenario.is_stale,
        loses_packets=scenario.loses_packets,
        picks_rlnc=scenario.coding == "rlnc",
        speed_m_s=scenario.speed_m_s,
        has_fixed_channel=scenario.has_fixed_channel,
        has_fixed_report=scenario.has_fixed_report,
        has_requests=scenario.has_requests,
        max_slots=int(scenario.max_slots),
        path_loss=plain(path_loss),
        rules=plain(rate_rules(scenario, margin_db)),
        snr_db=np.empty((0, 0, 0)),
        first_slot=0,
        trajectory=np.empty((0, 0)),
        power_gains=np.empty(0),
    )


def with_network(
    constants: Constants, scenario: Scenario, network: Network
) -> tuple[Constants, Start]:
    is_shared = network.snr_db is scenario.snr_db and constants.snr_db.size  # A trace is large.
    constants = constants._replace(
        snr_db=constants.snr_db if is_shared else _owned(network.snr_db, 3, np.float64),
        first_slot=network.first_slot,
        trajectory=_owned(network.trajectory, 2, np.float64),
        power_gains=10 ** (_owned(network.power_offsets_db, 1, np.float64) / 10),
    )
    return constants, Start(
        demand_ratio=scenario.demand_ratio,
        cache=_owned(network.cache, 2, np.int8),
        positions_m=_owned(network.positions_m, 2, np.float64),
        wants=_owned(network.wants, 2, np.int8),
        requests=scenario.requests or 0,
        request_intervals=request_intervals(scenario),
        from_library=scenario.requests_from == "library",
        has_base_station=scenario.fallback_s is not None,
    )


def waves_of(scenario: Scenario, num_envs: int) -> Waves | None:
    if scenario.fading != "jakes":
        return None
    report = LIGHT_M_S / scenario.carrier_hz, scenario.report_age_s, *packet_channel(scenario)[:2]
    return blank_waves(num_envs, scenario.num_devices, *report)


def blank_state(scenario: Scenario, num_envs: int) -> State:
    devices, files = scenario.num_devices, scenario.num_files

    def zeros(dtype: type, *shape: int) -> Array:
        return np.zeros((num_envs, *shape), dtype)

    return State(
        keys=zeros(np.int64, 2),
        slot=zeros(np.int64),
        elapsed_s=zeros(np.float64),
        terminated=zeros(np.bool_),
        truncated=zeros(np.bool_),
        positions_m=zeros(np.float64, devices, 3),
        courses=zeros(np.float64, devices, *COURSE_SHAPE),
        has=zeros(np.int8, devices, files),
        has_bits=zeros(np.int64, devices, (files + 63) // 64),
        wants=zeros(np.int8, devices, files),
        wanted_bits=zeros(np.int64, devices, (files + 63) // 64),
        arrival=zeros(np.int32, devices, files),
        unknowns=zeros(np.int16, devices, files),
        num_unknowns=zeros(np.int32, devices),
        equations=zeros(np.uint8, devices, 0, 0),
        rank=zeros(np.int32, devices),
        initial_wants=zeros(np.int32, devices),
        delay_s=zeros(np.float64, devices),
        observed_delay_s=zeros(np.float32, devices),
        idnc_delay=zeros(np.int32, 0),
        mean_snr=zeros(np.float32, devices, devices),
        snr=zeros(np.float32, devices, devices),
        reported_gain=zeros(np.float32, *[devices * keeps_report(scenario)] * 2),
        mean_capacity=zeros(np.float32, devices, devices),
        capacity=zeros(np.float32, devices, devices),
        losses=zeros(np.float64, 3, *[devices * keeps_losses(scenario)] * 2),
        power=zeros(np.float64, devices),
        packets=zeros(np.uint8, devices, files),
        served_by=zeros(np.int64, 2, devices),
        rate=zeros(np.float64),
        rlnc=zeros(np.bool_),
        duration_s=zeros(np.float64),
    )


def lost_from(served_by: Ints) -> Ints:
    """The sender of each packet that failed although the report supported it, or else -1."""
    return np.where(served_by[..., IN_TRUTH, :] < 0, served_by[..., BY_REPORT, :], -1)
