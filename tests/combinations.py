"""Seeded random combinations of all scenario arguments, on every env and the main policies.

``test_bounds.py`` runs this file with numba's bounds checks on, where a bad index raises.
"""

import dataclasses
import sys
import warnings

import gymnasium as gym
import numpy as np

import agents
import d2d_env
from d2d_env import Scenario

POLICIES = ["clnc", "idnc", "rlnc", "search", "coded-search", "join-rule", "carrier-sense"]
POLICIES += ["idnc:disjoint=true", "rlnc:disjoint=true", "shortlist-rule", "ranked-rule"]
POLICIES += ["idnc:overlap=true", "rlnc:overlap=true", "lookahead-search:effort=0.3"]
STEPS = 12


def draw_arguments(rng):
    def pick(*values):
        return values[rng.integers(len(values))]

    def some(chance, **options):
        return {name: value for name, value in options.items() if rng.random() < chance}

    devices = 66 if rng.random() < 0.04 else pick(2, 3, 3, 5, 9)
    files = pick(1, 2, 5, 8, 8, 65)
    names = [f"d{device}" for device in range(devices)]
    cache = rng.random((devices, files)) < pick(0.1, 0.5, 0.9)
    cache[rng.integers(devices, size=files), np.arange(files)] = True
    wants = pick(np.eye(devices, files, files // 2), rng.random((devices, files)) < 0.3)
    places = rng.uniform(-90, 90, (devices, pick(2, 3)))
    links = np.where(rng.random((devices, devices)) < 0.8, rng.uniform(0, 30, devices), -np.inf)
    walks = [[time, one, *rng.uniform(-90, 90, 2)] for one in range(devices) for time in (0, 2)]
    losses = np.where(np.isfinite(links), rng.uniform(0, 0.5, devices), 1)
    pool = [*names, "spare"]
    survey = [(one, other, rng.uniform(0, 30)) for one in pool for other in pool if one != other]
    network = pick(
        {},
        {"positions_m": places / 1000, "position_unit": "km"},
        {"snr_db": links},
        {"snr_db": np.stack([links, links.T]), "trace_start": pick("first", "random")},
        {"links": 1 - losses, "link_unit": "pdr"},
        {"links": survey, "link_unit": "snr-db", "devices": names},
        {"snr_db": links, "random_devices": max(devices - 1, 2), "num_devices": None},
        {"trajectory": walks},
        {"networks": "mesh(0.8)"},
        {"links": np.isfinite(links), "link_unit": "graph"},
        {"networks": lambda own: {"cache": own.permutation(cache), "positions_m": places}},
    )
    requests = {"requests": pick(1, 3), "requests_from": pick("lacking", "library")}
    requests |= some(0.5, popularity=pick(1.2, rng.random(files)))
    demand = pick({}, {"wants": wants}, requests)
    jakes = {"fading": "jakes", **some(0.5, carrier_hz=5.9e9, report_age_s=0.005)}
    return {
        **pick({"num_devices": devices}, {"device_names": names}),
        **pick({"num_files": files}, {"file_names": [f"f{file}" for file in range(files)]}),
        **network,
        **demand,
        **(pick({}, {"fallback_s": 0.2, **some(0.6, d2d_range_m=90)}) if demand else {}),
        **pick({}, {"fading": "static"}, {"fading": "none"}, {"csi_correlation": 0.7}, jakes),
        **some(0.1, max_slots=3, speed_m_s=20),
        **some(
            0.25,
            cache=cache,
            demand_ratio=pick(0.02, 0.3, 0.95),
            file_size_bits=12_000,
            bandwidth_hz=180e3,
            cell_radius_m=pick(150, 2000),
            min_distance_m=1,
            path_loss_db=120,
            path_loss_slope_db=20,
            shadowing_db=10,
            max_power_dbm_hz=-30,
            noise_dbm_hz=-165,
            power_offsets_db=rng.uniform(-9, 9, devices),
            rates=pick("lte", [1], [0.5, 4]),
            rate_threshold=pick(0, 5),
            slot_overhead_s=0.01,
            erasure_probability=pick(0.3, "uniform(0, 0.6)", losses, losses[0].clip(max=0.5)),
            erasure_burst_slots=3,
            coding="rlnc",
        ),
        "action_mode": pick("schedule", "roles", "power", "ranked"),
        "num_candidates": pick(1, 4, 12),
    }


def play(env, act, seed):
    obs = env.reset(seed=seed)[0]
    # Checked kernels are slow, and a second word of bits shows in the first steps.
    for _ in range(STEPS if env.unwrapped.scenario.num_devices <= 64 else 2):
        obs, _, terminated, truncated, _ = env.step(act(obs))
        if np.ndim(terminated) == 0 and (terminated or truncated):
            obs = env.reset()[0]


def play_everywhere(scenario, seed):
    for env_id in ("CLNC-D2D-v0", "CLNC-D2D-Turns-v0"):
        for env in (
            gym.make(env_id, scenario=scenario),
            gym.make_vec(env_id, 3, scenario=scenario),
        ):
            env.action_space.seed(seed)
            play(env, lambda _, env=env: env.action_space.sample(), seed)
    team = d2d_env.parallel_env(scenario, action_mode="roles", reward="own", sensing=True)
    team.reset(seed=seed)
    team.step({agent: place % 13 for place, agent in enumerate(team.agents)})
    env = d2d_env.D2DEnv(scenario, action_mode="schedule")
    for name in POLICIES:
        policy = agents.make_policy(name, env, seed=seed)
        play(env, policy.act, seed)
        play(env.fork(seed), policy.act, seed)
    short = agents.Shortlist(env, size=3)
    play(short, lambda _: short.outcomes["rank"].sum() % 3, seed)
    agents.estimate_time_left(short.outcomes, scenario)
    agents.compare([], scenario, reference="random", episodes=1, max_slots=STEPS, progress=False)


def main(count):
    warnings.simplefilter("ignore")
    played, used = 0, set()
    for seed in range(count):
        arguments = draw_arguments(np.random.default_rng(seed))
        print(seed, sorted(arguments), flush=True)
        try:
            scenario = Scenario(**arguments)
            gym.make_vec("CLNC-D2D-v0", 30, scenario=scenario).reset(seed=seed)
        except ValueError:  # It is refused.
            continue
        try:
            play_everywhere(scenario, seed)
        except d2d_env.arguments.networks.NetworkError:
            continue
        played, used = played + 1, used | arguments.keys()
    assert played > count / 3, played
    assert (unused := {one.name for one in dataclasses.fields(Scenario)} - used) == set(), unused


if __name__ == "__main__":
    main(int(sys.argv[1]))
