"""What a program sees of a release: names, signatures, flags, and whole episodes.

To pin a release, run this file with that release installed: ``python recording.py COMMIT``.
It records the pairs of a scenario and a policy that no earlier release has.
It uses public names only, but for the parser of the command line.
"""

import argparse
import functools
import inspect
import itertools
import json
import pickle
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np

import agents
import d2d_env
from train.cli import build_parser, main

SEEDS = (0, 1, 2)
MODES = ("schedule", "roles", "power")
SLOTS_OF_A_SHORT_MODE = 8
ROLE_LEVELS = np.r_[np.linspace(0, -1, 5), 0.5 ** np.arange(8)]


def _trace_with_gaps():
    step, sender, listener = np.ogrid[:3, :6, :6]
    snr_db = 12 + 11 * np.sin(1.7 * step + 2.3 * sender + 0.9 * listener**2)
    return np.where((step + 2 * sender + listener) % 5 == 0, -np.inf, snr_db)


def _delivery_ratios():
    sender, listener = np.ogrid[:6, :6]
    return np.where(abs(sender - listener) > 2, 0, 0.7 + 0.25 * np.sin(sender + 2.3 * listener))


def _two_rooms(rng):
    rooms = np.repeat([[0, 0], [120, 0]], 3, axis=0)
    return {"positions_m": rooms + rng.uniform(-15, 15, (6, 2)), "power_offsets_db": [6] + [0] * 5}


def _own_placement(rng, cached=0.4):
    cache = rng.random((7, 9)) < cached
    cache[rng.integers(7, size=9), np.arange(9)] = True
    return {"cache": cache}


def loudest_slot(first, slots):
    """A measure of a user's own."""
    return max(slot.energy_j for slot in slots)


def idle_devices(first, slots):
    """Another, which is 0 in some episodes."""
    return float((slots[0].info["served_by"] < 0).sum() > 4)


SMALL = {"num_devices": 7, "num_files": 5}
LIBRARY = {"scenario": "library", "num_devices": 9, "num_files": 16, "cell_radius_m": 350}
FROM_LIBRARY = {"requests": 2, "requests_from": "library", "fallback_s": 0.3, "fading": "none"}
SCENARIOS = {
    "paper": {},
    "tiny": {"scenario": "tiny"},
    "threshold": {"scenario": "playground", "cell_radius_m": 400, "rate_threshold": 5},
    "far": {"num_devices": 6, "num_files": 5, "cell_radius_m": 1500, "fading": "static"},
    "wide": {"num_devices": 4, "num_files": 70, "cell_radius_m": 60, "demand_ratio": 0.1},
    "trace": {"snr_db": _trace_with_gaps(), "num_files": 4, "fading": "none"},
    "own": {
        "cache": np.eye(4),
        "positions_m": [[0, 0], [90, 10], [-40, 170], [300, 55]],
        "file_size_bits": 3e5,
    },
    "hall": {"scenario": "hall"},
    "stale": {"scenario": "stale"},
    "vehicles": {"scenario": "vehicles", "num_devices": 10},
    "realistic": {"scenario": "realistic", "num_devices": 10},
    "blind": {"scenario": "playground", "csi_correlation": 0, "speed_m_s": 5},
    "table": {"scenario": "tiny", "rates": [0.5, 1, 3, 6], "slot_overhead_s": 0.05},
    "walk": {
        "trajectory": [[0, 0, 0, 0], [0, 1, 200, 0], [4, 1, 40, 30], [0, 2, 90, 150]],
        "num_files": 5,
    },
    "links": {"links": _trace_with_gaps()[0] - 114, "link_unit": "rssi-dbm", "num_files": 4},
    "pedestrian": {"scenario": "pedestrian", **SMALL},
    "highway": {"scenario": "highway", **SMALL},
    "erasures": {"erasure_probability": 0.3, "cell_radius_m": 150, **SMALL},
    "coded": {"coding": "rlnc", "cell_radius_m": 150, **SMALL},
    "rooms": {"networks": _two_rooms, "num_files": 5, "fading": "none"},
    "crowd": {"num_devices": 66, "num_files": 4, "cell_radius_m": 40, "demand_ratio": 0.3},
    "library": LIBRARY,
    "requests": {"requests": 2, "csi_correlation": 0.8, "erasure_probability": 0.1, **SMALL},
    "wants": {"cache": np.eye(4), "wants": np.roll(np.eye(4), 1, axis=1), "rates": [0.5, 2, 4]},
    "placed": {"networks": _own_placement, "requests": 2, "popularity": 1.0},
    "misses": {"cache": np.eye(6, 9) + np.eye(6, 9, 1), "popularity": 0.6, **FROM_LIBRARY},
    "lossy": {"scenario": "lossy", "num_devices": 6, "num_files": 5},
    "bursts": {"scenario": "lossy", "num_devices": 6, "num_files": 5, "erasure_burst_slots": 4},
    "ratios": {"links": _delivery_ratios(), "link_unit": "pdr", "num_files": 4},
    "fades": {"erasure_probability": [0.1, 0.4] * 3, "erasure_burst_slots": 2, "num_files": 4},
    "mesh": {"scenario": "mesh", "num_devices": 10, "num_files": 5},
    "range": {**LIBRARY, **FROM_LIBRARY, "d2d_range_m": 250},
}
# Policies with an option, and the scenario that each plays.
OPTIONS = {
    "search:predict_csi=true": "pedestrian",
    "coded-search:predict_csi=true": "pedestrian",
    "ppo-coded-v2:predict_csi=true": "highway",
    "search:relays=false": "library",
    "coded-search:relays=false": "library",
    "search:loss_aware=false": "bursts",
    "coded-search:loss_aware=false": "bursts",
    "idnc:loss_aware=false": "lossy",
    "rlnc:loss_aware=false": "lossy",
    "idnc:disjoint=true": "mesh",
    "rlnc:disjoint=true": "mesh",
    "shortlist-rule:size=12:lag_share=0.6:haste=0.15": "paper",
    "shortlist-rule:size=6:relays=false": "library",
    "ranked-rule:num_candidates=6:least_gain=0.4": "hall",
}
# The tuner's choices: a policy, and the scenario that it is tuned on.
TUNINGS = (("coded-search", "pedestrian"), ("search", "library"), ("ppo-coded-v2", "tiny"))


def parameters(function):
    def shown(default):
        return getattr(default, "__name__", None) or repr(default)

    listed = inspect.signature(function).parameters.values()
    return [[one.name, one.kind.name, shown(one.default)] for one in listed]


def signatures():
    """Of each public function and class, and of the methods that we wrote."""
    found = {}
    for package in (d2d_env, agents):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = parameters(value) if inspect.isfunction(value) else []
            for member, method in inspect.getmembers(value) if inspect.isclass(value) else ():
                home = getattr(getattr(method, "fget", method), "__module__", None) or ""
                is_public = member == "__init__" or not member.startswith("_")
                if is_public and home.startswith(("agents.", "d2d_env.")):
                    found[f"{path}.{member}"] = parameters(method) if callable(method) else []
    return found


def flags():
    [commands] = [a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        f"{command} {(flag.option_strings or [flag.dest])[-1]}": {
            "nargs": flag.nargs,
            "default": str(flag.default),
            "required": flag.required,
            "choices": list(flag.choices or []),
        }
        for command, parser in commands.choices.items()
        for flag in parser._actions
    }


def digest(values):
    """Two sums for each entry of an observation or ``info``, which any change of a cell moves."""
    sums = []
    for key in sorted(values):
        cells = np.ravel(values[key]).astype(float)
        sums += [cells.sum(), cells @ (1.5 + np.sin(np.arange(len(cells))))]
    return sums


def layout(values):
    return {
        key: [type(value).__name__, np.asarray(value).dtype.name, list(np.shape(value))]
        for key, value in values.items()
    }


def in_mode(action, mode, num_devices):
    levels = action[:num_devices]
    if mode == "roles":
        same_sign = (levels[:, None] > 0) == (ROLE_LEVELS > 0)
        return (np.abs(levels[:, None] - ROLE_LEVELS) + ~same_sign).argmin(axis=1)
    return levels if mode == "power" else action


def episode(scenario, name, mode, seed, given=None):
    """The policy's actions, and all that the env answers, as flat numbers.

    With ``given`` actions the env plays those, so that one tie which another CPU breaks the other
    way cannot change the rest of the episode.
    """
    env = gym.make("CLNC-D2D-v0", action_mode=mode, **SCENARIOS[scenario])
    name, *options = name.split(":")
    options = {key: json.loads(value) for key, value in (one.split("=") for one in options)}
    policy = agents.make_policy(name, env.unwrapped.scenario, seed=seed, **options)
    obs, _ = env.reset(seed=seed)
    actions, answers = [], digest(obs)
    for slot in itertools.count() if mode == "schedule" else range(SLOTS_OF_A_SHORT_MODE):
        actions.append(policy.predict(obs)[0])
        played = actions[-1] if given is None else given[slot]
        obs, *results, info = env.step(in_mode(played, mode, len(obs["has"])))
        answers += [*digest(obs), *results, *digest(info)]
        if any(results[1:]):
            break
    return np.array(actions), np.array(answers)


def turns(scenario, seed):
    """The start of an episode of Turns under the one-line rule."""
    env = gym.make("CLNC-D2D-Turns-v0", **SCENARIOS[scenario])
    obs, answers = env.reset(seed=seed)[0], []
    for _ in range(60):
        obs, *results, info = env.step(int(np.argmax([0, *obs[:5]])))
        answers += [*obs, *results, *digest(info)]
        if any(results[1:]):
            break
    return answers


def ranked(scenario, seed):
    """The start of an episode of the ranked mode, in which each gain sets a power."""
    env = gym.make("CLNC-D2D-v0", action_mode="ranked", **SCENARIOS[scenario])
    obs, answers = env.reset(seed=seed)[0], []
    for _ in range(10):
        obs, *results, info = env.step(np.r_[-0.3, np.where(obs[6::5] > 0, 0.4, -1)])
        answers += [*obs, *results, *digest(info)]
        if any(results[1:]):
            break
    return answers


def per_device(scenario, seed, sensing=False):
    """The start of an episode in which the highest bidders send."""
    reward = "own" if sensing else ("plain", "shaped")[seed % 2]
    env = d2d_env.parallel_env(**SCENARIOS[scenario], reward=reward, sensing=sensing)
    obs, answers = env.reset(seed=seed)[0], []
    for _ in range(6):
        if env.agents:
            obs, rewards, *_, infos = env.step({a: 5 if obs[a][4] else 2 for a in env.agents})
            answers += [
                *digest(obs),
                *digest(rewards),
                *digest(infos["device_1"]),
                env.state().sum(),
            ]
    return answers


def shortlist(scenario, seed):
    """The start of an episode on a ``Shortlist``, whose actions take turns."""
    env = agents.Shortlist(gym.make("CLNC-D2D-v0", **SCENARIOS[scenario]), size=3 + seed)
    obs, answers = env.reset(seed=seed)[0], []
    for step in range(8):
        answers += [*obs, *env.lengths_s, *digest(env.outcomes), *digest(env.state)]
        obs, *results, info = env.step(step % 3)
        answers += [*results, *digest(info)]
        if any(results[1:]):
            break
    return answers


def slowest_device_s(batch):
    """A user's estimate of the time left."""
    wanted = batch.get("wants", 1) > batch["has"]
    return (wanted.sum(axis=2) / batch["mean_capacity"].max(axis=1).clip(min=0.1)).max(axis=1)


def by_time_left(scenario, seed):
    """The start of an episode of ``coded-search`` with that estimate."""
    env = gym.make("CLNC-D2D-v0", **SCENARIOS[scenario])
    policy = agents.make_policy("coded-search", env, time_left=slowest_device_s, size=5)
    obs, answers = env.reset(seed=seed)[0], []
    for _ in range(6):
        obs, *results, info = env.step(policy.predict(obs)[0])
        answers += [*results, *digest(info)]
        if any(results[1:]):
            break
    return answers


INTERFACES = {
    "shortlist": shortlist,
    "time-left": by_time_left,
    "turns": turns,
    "ranked": ranked,
    "per-device": per_device,
    "sensing": functools.partial(per_device, sensing=True),
}


def interface_answers(scenario, interface):
    return np.concatenate([INTERFACES[interface](scenario, seed) for seed in SEEDS])


def is_playable(scenario, name):
    if ":" in name:
        return OPTIONS[name] == scenario
    try:
        agents.make_policy(name, gym.make("CLNC-D2D-v0", **SCENARIOS[scenario]))
    except ValueError:  # It refuses requests.
        return False
    if name in ("optimal", "plan"):
        return scenario in ("tiny", "table")
    if scenario == "crowd":  # Only these have rules of their own for so many devices.
        return name in ("ppo-coded", "clnc-tuned", "coded-search", "ppo-coded-v2")
    return scenario != "realistic" or name not in ("uncoded", "rlnc", "idnc")  # They never end.


def tuned_options(name, scenario):
    arguments = SCENARIOS[scenario] | {"reference": name, "tune": True, "progress": False}
    return agents.compare([name], episodes=1, **arguments).tuned


def own_measures():
    """Each episode's values, and the ratios."""
    measures = {"loudest": loudest_slot, "idle": idle_devices}
    settings = {"episodes": 6, "measures": measures, "progress": False, **LIBRARY}
    result = agents.compare(["search", "join-rule"], **settings)
    values = [[one.measures[name] for one in result.episodes] for name in measures]
    return [*values, list(result.ratio("search", measure="loudest"))]


def labelled_sweep(stops_at=None):
    """A sweep over labelled ``networks``, which keeps its finished part if a policy fails."""

    def mine(obs):
        if obs["has"].sum() > (stops_at or np.inf):
            raise ZeroDivisionError
        return search.predict(obs)[0]

    models = {cached: functools.partial(_own_placement, cached=cached) for cached in (0.2, 0.9)}
    scenario = d2d_env.Scenario(networks=models[0.2], requests=1)
    search = agents.make_policy("search", scenario)
    policies = {"mine": mine, "flashlinq": "flashlinq"}
    try:
        return agents.sweep(policies, "networks", models, scenario, episodes=3, progress=False)
    except RuntimeError as stop:
        return stop.results


def sweep_by_placement(stops_at=None):
    """The same for a sweep with a curve for each placement."""

    def mine(obs):
        if obs["has"][:, 0].sum() > (stops_at or np.inf):
            raise ZeroDivisionError
        return search.predict(obs)[0]

    caches = {"spread": np.eye(6, 9), "popular": np.tile(np.arange(9) < 2, (6, 1))}
    by = {label: {"cache": cache} for label, cache in caches.items()}
    scenario = d2d_env.Scenario(**by["spread"], **FROM_LIBRARY)
    search = agents.make_policy("search", scenario)
    settings = {"by": by, "episodes": 3, "progress": False}
    try:
        return agents.sweep([mine], "fallback_s", [0.2, 1], scenario, **settings)
    except RuntimeError as stop:
        return stop.results


# A sweep in a folder, of which a test takes every other part away.
SWEEP_BY = (
    "sweep --vary num_files --values 3 5 --scenario lossy --num-devices 5 --episodes 22 --tune "
    "--policies search idnc --by plain --by bursts erasure_burst_slots=3 --jobs 1"
)


# The same with the policies that are listed for a mesh, and with a tuned control.
MESH_SWEEP = (
    "sweep --vary num_files --values 2 3 --scenario mesh --num-devices 10 --episodes 2 --jobs 1"
)
RULE_SWEEP = (
    "sweep --vary num_files --values 3 4 --scenario tiny --episodes 3 --tune --jobs 1 "
    "--policies shortlist-rule coded-search"
)


def shortlist_times_s(model):
    """Those of the model that ``record_shortlist_model`` trains."""
    result = agents.compare({"mine": model}, episodes=4, progress=False, **LIBRARY)
    return [one.completion_time_s for one in result.episodes if one.policy == "mine"]


def record_shortlist_model(folder):
    from stable_baselines3 import PPO

    env = agents.Shortlist(gym.make("CLNC-D2D-v0", **LIBRARY), size=5, relays=False, urgency=2.5)
    settings = {"n_steps": 128, "policy_kwargs": {"net_arch": [8]}, "learning_rate": 0.02}
    model = PPO("MlpPolicy", env, seed=agents.training_seeds(1)[0], **settings).learn(512)
    model.save(folder / "shortlist-ppo.zip")
    return shortlist_times_s(PPO.load(folder / "shortlist-ppo.zip"))


def record_objects(folder):
    """A ``Shortlist`` and a rule in the middle of an episode, a comparison and a curve."""
    env = agents.Shortlist(gym.make("CLNC-D2D-v0", **SCENARIOS["bursts"]), size=3)
    rule, plain = agents.make_policy("shortlist-rule", env.unwrapped), env.unwrapped
    env.reset(seed=0)
    for _ in range(3):
        rule.predict(plain.full_observation())
        env.step(0)
    policies = {"mine": agents.adapt(lambda obs: 1, face="shortlist"), "rule": "shortlist-rule"}
    result = agents.compare(policies, "tiny", episodes=4, tune=True, progress=False)
    curve = agents.LearningCurve("tiny", episodes=3, rivals=["shortlist-rule"])
    curve.record(policies["mine"], steps=10)
    (folder / "objects.pickle").write_bytes(pickle.dumps((env, rule, result, curve)))
    result.save(folder / "comparison.csv")
    result.save(folder / "comparison.json")


def record_sweep(folder, words):
    main([*words.split(), "--out", str(folder)])
    for file in folder.glob("*.*"):
        if file.name not in ("manifest.json", "episodes.csv"):
            file.unlink()


def layouts():
    env = gym.make("CLNC-D2D-v0")
    obs, _ = env.reset(seed=0)
    info = env.step(agents.make_policy("rlnc", env).predict(obs)[0])[4]
    spaces = {mode: repr(gym.make("CLNC-D2D-v0", action_mode=mode).action_space) for mode in MODES}
    return {"obs": layout(obs), "info": layout(info), "space": repr(env.observation_space)} | spaces


def record(commit):
    folder, arrays = Path(__file__).with_name(commit), {}
    earlier = {key for file in folder.parent.glob("*/episodes.npz") for key in np.load(file)}
    folder.mkdir()
    surface = {"signatures": signatures(), "flags": flags(), "layouts": layouts()}
    surface["policies"] = agents.POLICY_NAMES
    surface["tuned"] = {" ".join(case): tuned_options(*case) for case in TUNINGS}
    surface["measures"] = own_measures()
    surface["shortlist_times_s"] = record_shortlist_model(folder)
    record_objects(folder)
    record_sweep(folder / "mesh-sweep", MESH_SWEEP)
    record_sweep(folder / "rule-sweep", RULE_SWEEP)
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface.items())
    (folder / "surface.json").write_text("{" + ",\n".join(lines) + "}\n")
    for scenario, name in itertools.product(SCENARIOS, [*agents.POLICY_NAMES, *OPTIONS]):
        if is_playable(scenario, name) and f"{scenario} {name} slots" not in earlier:
            cases = itertools.product(MODES, SEEDS)
            actions, answers = zip(*(episode(scenario, name, *c) for c in cases), strict=True)
            arrays[f"{scenario} {name} slots"] = [len(one) for one in actions]
            arrays[f"{scenario} {name} actions"] = np.concatenate(actions)
            arrays[f"{scenario} {name} answers"] = np.concatenate(answers).astype(np.float32)
    for scenario, interface in itertools.product(SCENARIOS, INTERFACES):
        if (key := f"{scenario} {interface} steps") not in earlier:
            arrays[key] = interface_answers(scenario, interface).astype(np.float32)
    np.savez_compressed(folder / "episodes.npz", **arrays)


if __name__ == "__main__":
    record(sys.argv[1])
