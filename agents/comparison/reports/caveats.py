"""What a reader must know before trusting a comparison, one line each."""

import collections
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from agents.adapters.adapt import Model
from agents.adapters.loading import is_import_path
from agents.adapters.sb3_models import env_seeds, is_sb3_model, training_env
from agents.adapters.wrapper_checks import layers, single_like
from agents.catalogue import CATALOGUE, Listed
from agents.comparison.reports.naming import differences, scenario_name
from agents.comparison.running.episode import Episode
from agents.comparison.running.labelled import LabelledPolicy, declared_grid
from agents.comparison.statistics.ratios import few_finished
from agents.optimum.policy import Optimal
from agents.per_device.policies import LocalPolicy
from agents.policy import ReferencePolicy
from agents.registry import is_built_in, split_options
from agents.scheduling.rate_aware import RateAware
from d2d_env import Scenario
from d2d_env.arguments.fields import Unsaid
from d2d_env.files.feasibility import capped_requests
from d2d_env.files.reading import listed
from d2d_env.files.settings_files import NEWEST_VERSION
from d2d_env.files.versions import read_json
from d2d_env.scenario_files import from_plain

_SMALL_SHARE = 0.25


def before_playing(
    policies: Sequence[LabelledPolicy], scenario: Scenario, is_tuned: bool
) -> list[str]:
    """The notes that need no episodes, for a comparison or for one point of a sweep."""
    return [
        *other_trainings(policies, scenario),
        *untuned(policies, scenario, is_tuned),
        *filter(None, [capped_requests(vars(scenario))]),
    ]


def after_playing(episodes: Sequence[Episode], own: Iterable[str], at: object = None) -> list[str]:
    """The notes that follow from the episodes. They are worked out when shown, and not kept."""
    return [
        *few_finished(episodes),
        *measures_of_unfinished(episodes, own),
        *slow_decisions(episodes, at),
    ]


def caches_without_hits(scenario: Scenario) -> Iterator[str]:
    """A user who chose ``requests_from="lacking"`` is not told again."""
    has_own = scenario.cache is not None or (scenario.networks and scenario.networks.num_files)
    if has_own and scenario.requests and isinstance(scenario.requests_from, Unsaid):
        yield (
            "Devices request only files that they lack, so these caches earn no hits, and a good "
            'placement can look bad; to compare placements, set requests_from="library".'
        )


def measures_of_unfinished(episodes: Sequence[Episode], own: Iterable[str]) -> Iterator[str]:
    cut_off = [episode for episode in episodes if not episode.finished]
    for name in own if cut_off else ():
        if left_out := sum(name not in (episode.measures or {}) for episode in cut_off):
            yield f"{name} leaves out {left_out} unfinished episodes, for which it has no value."
        if left_out < len(cut_off):
            yield (
                f"{name} includes {len(cut_off) - left_out} unfinished episodes, as they stood "
                "when they were cut off."
            )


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
    kind = (
        innermost.get_attr("__class__")[0] if hasattr(innermost, "processes") else type(innermost)
    )
    is_subclass = issubclass(kind, type(bare)) and kind is not type(bare)
    return bare.scenario, kind.__name__ if is_subclass else None


def untuned(
    policies: Sequence[LabelledPolicy], scenario: Scenario, is_tuned: bool
) -> Iterator[str]:
    if is_tuned:
        made = [p.label for p in policies if p.is_ready_made and _has_grid(p.model)]
        if made:
            yield f"Not tuned, since they were given as objects: {listed(dict.fromkeys(made))}."
    elif differences(scenario, Scenario()) and any(
        is_built_in(p.given) and p.grid for p in policies
    ):
        yield (
            "Untuned: the policies' constants were set on the paper's scenario, not here; "
            "add --tune (tune=True)."
        )


def _has_grid(model: Model) -> bool:
    return isinstance(grid := declared_grid(model), Mapping) and bool(grid)


def missing_rival(policies: Sequence[LabelledPolicy]) -> Iterator[str]:
    """Beating ``clnc`` says little, since a one-line rule does that too."""
    names = {p.model.name for p in policies if isinstance(p.model, RateAware)}
    if any(isinstance(p.model, Optimal) for p in policies):
        return
    for policy in policies:
        is_folder = isinstance(policy.given, str | os.PathLike) and not is_built_in(policy.given)
        if is_folder or not isinstance(policy.model, ReferencePolicy):
            is_local = policy.is_per_device or isinstance(policy.model, LocalPolicy)
            strong = Listed.STRONG | Listed.STRONG_LOCALLY if is_local else Listed.STRONG
            if not any(name in CATALOGUE and CATALOGUE[name].listed & strong for name in names):
                rival = "carrier-sense" if is_local else "coded-search"
                yield f"{policy.label} is compared with none of the strong rivals; add {rival}."
                return


def slow_decisions(episodes: Sequence[Episode], at: object = None) -> Iterator[str]:
    deciding_s, sending_s = (collections.defaultdict[str, float](float) for _ in range(2))
    for one in episodes:
        deciding_s[one.policy] += (one.decision_time_s or 0) * one.slots
        sending_s[one.policy] += one.elapsed_s
    slow = [
        f"{label} ({deciding_s[label] / time_s:.1f} times)"
        for label, time_s in sending_s.items()
        if deciding_s[label] > time_s > 0
    ]
    if slow:
        decisions = "Decisions" if at is None else f"Decisions at {at}"
        yield f"{decisions} outlast their slots, and are not charged for: {', '.join(slow)}."


def unused_trace(scenario: Scenario, episodes: Sequence[Episode]) -> Iterator[str]:
    slots = len(scenario.snr_db) if scenario.snr_db is not None and scenario.snr_db.ndim == 3 else 1
    slots = max(slots, scenario.networks.trace_slots if scenario.networks else 1)
    longest: dict[int, int] = {}
    for episode in episodes:
        longest[episode.seed] = max(longest.get(episode.seed, 0), episode.slots)
    is_random = scenario.trace_start == "random"
    used = sum(longest.values()) if is_random else max(longest.values(), default=slots)
    # A function draws each episode its own trace.
    is_fresh = scenario.snr_db is None and scenario.networks and not scenario.networks.count
    if slots > 1 and used < _SMALL_SHARE * slots and not is_fresh:
        cure = "run more episodes" if is_random else 'set trace_start="random"'
        yield f"The episodes used at most {used} of the trace's {slots} slots; {cure}."


def is_trained(policy: LabelledPolicy) -> bool:
    """Whether it is a run folder or an SB3 model."""
    is_named = isinstance(policy.given, str | os.PathLike) and not is_built_in(policy.given)
    is_folder = is_named and not is_import_path(split_options(os.fspath(policy.given))[0])
    return is_folder or is_sb3_model(policy.model)
