"""What a reader must know before trusting a comparison, one line each."""

import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from agents.adapters.sb3_models import env_seeds, is_sb3_model, training_env
from agents.adapters.wrapper_checks import layers, single_like
from agents.comparison.episode import Episode
from agents.comparison.labelled import LabelledPolicy, is_built_in
from agents.comparison.naming import differences, scenario_name
from agents.registry import split_options
from d2d_env import Scenario
from d2d_env.files.reading import listed
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.versions import read_json
from d2d_env.scenario_files import from_plain

_SMALL_SHARE = 0.25


def seed_overlaps(policies: Sequence[LabelledPolicy], reported: range) -> Iterator[str]:
    cure = "take the seeds from agents.training_seeds"
    for label, runs in itertools.groupby(policies, lambda policy: policy.label):
        seeds = [env_seeds(run.model) for run in runs]
        if count := max(_shared(own, reported) for own in seeds):
            yield f"{label} was trained on {count} of the reported networks; {cure}."
        if count := max((_shared(*pair) for pair in itertools.combinations(seeds, 2)), default=0):
            yield (
                f"Runs of {label} share the networks of {count} envs, so they are not "
                f"independent; {cure}."
            )


def _shared(one: range, other: range) -> int:
    return max(min(one.stop, other.stop) - max(one.start, other.start), 0)


def other_trainings(policies: Sequence[LabelledPolicy], scenario: Scenario) -> Iterator[str]:
    for policy in policies:
        own, env_type = _training_of(policy)
        if env_type:
            yield f"{policy.label} was trained on {env_type}, and is compared on the plain env."
        if own is not None and differences(own, scenario):
            yield f"{policy.label} was trained on another scenario: {scenario_name(own)}."
        elif own is not None and own.networks is not None and own.networks.count:
            yield (
                f"{policy.label} was trained on these very {own.networks.count} networks; "
                f"hold some out."
            )


def _training_of(policy: LabelledPolicy) -> tuple[Scenario | None, str | None]:
    """As far as is known: its scenario, and the name of its env's class if that is not ours."""
    if isinstance(policy.given, str | os.PathLike) and not is_built_in(policy.given):
        folder = Path(split_options(os.fspath(policy.given))[0]).expanduser()
        try:
            plain = read_json(folder / "config.json", NEWEST_VERSION)["settings"]["scenario"]
            return from_plain(plain, folder), None
        except (ValueError, KeyError, TypeError, OSError):
            pass  # It is no run folder, or holds the weights alone.
    if not is_sb3_model(policy.model):
        return None, None
    if (env := training_env(policy.model)) is None or (bare := single_like(env)) is None:
        return policy.model.policy_kwargs.get("scenario"), None
    *_, innermost = layers(env)
    kind: Any = (
        innermost.get_attr("__class__")[0] if hasattr(innermost, "processes") else type(innermost)
    )
    is_subclass = issubclass(kind, type(bare)) and kind is not type(bare)
    return bare.scenario, kind.__name__ if is_subclass else None


def untuned(
    policies: Sequence[LabelledPolicy], scenario: Scenario, is_tuned: bool
) -> Iterator[str]:
    if is_tuned:
        made = [p.label for p in policies if getattr(p.model, "grid", None) and p.is_ready_made]
        if made:
            yield f"Not tuned, since they were given as objects: {listed(dict.fromkeys(made))}."
    elif differences(scenario, Scenario()) and any(
        p.grid and is_built_in(p.given) for p in policies
    ):
        yield (
            "Untuned: the policies' constants were set on paper, not here; add --tune (tune=True)."
        )


def unused_trace(scenario: Scenario, episodes: Sequence[Episode]) -> Iterator[str]:
    slots = len(scenario.snr_db) if scenario.snr_db is not None and scenario.snr_db.ndim == 3 else 1
    slots = max(slots, scenario.networks.trace_slots if scenario.networks else 1)
    longest: dict[int, int] = {}
    for episode in episodes:
        longest[episode.seed] = max(longest.get(episode.seed, 0), episode.slots)
    is_random = scenario.trace_start == "random"
    used = sum(longest.values()) if is_random else max(longest.values(), default=slots)
    is_fresh = scenario.snr_db is None and scenario.networks and not scenario.networks.count
    if used < _SMALL_SHARE * slots and not is_fresh:  # A function draws each episode its own trace.
        cure = "run more episodes" if is_random else 'set trace_start="random"'
        yield f"The episodes used at most {used} of the trace's {slots} slots; {cure}."
