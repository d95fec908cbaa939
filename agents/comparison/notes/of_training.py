"""Notes on where and how a user's policy was trained."""

import collections
import itertools
from collections.abc import Mapping, Sequence

from agents.comparison.naming import differences, in_words, scenario_name
from agents.comparison.notes.finding import Evidence, Finding, Findings, kind
from agents.comparison.running.profiles import Profile
from d2d_env import Scenario
from d2d_env.arguments.fields import Unsaid

_OWN_SEEDS = "take the seeds from agents.training_seeds"
_TRAINING = "see the note on training"


@kind(
    "{label} was trained on {count} of the reported networks",
    _OWN_SEEDS,
    mark=_TRAINING,
    warns=True,
)
def trained_on_reported_seeds(evidence: Evidence) -> Findings:
    for label, seeds in _env_seeds(evidence.profiles).items():
        if count := max(_shared(own, evidence.seeds) for own in seeds):
            yield Finding([label], {"count": count})


@kind(
    "Runs of {label} share the networks of {count} envs, so they are not independent",
    _OWN_SEEDS,
    mark=_TRAINING,
    warns=True,
)
def runs_share_seeds(evidence: Evidence) -> Findings:
    for label, seeds in _env_seeds(evidence.profiles).items():
        if count := max((_shared(*pair) for pair in itertools.combinations(seeds, 2)), default=0):
            yield Finding([label], {"count": count})


def _env_seeds(profiles: Sequence[Profile]) -> Mapping[str, list[range]]:
    seeds = collections.defaultdict(list)
    for one in profiles:
        seeds[one.label].append(one.env_seeds)
    return seeds


def _shared(one: range, other: range) -> int:
    return max(min(one.stop, other.stop) - max(one.start, other.start), 0)


@kind("{label} was trained on another scenario: {scenario}", mark="trained elsewhere")
def trained_elsewhere(evidence: Evidence) -> Findings:
    for one in evidence.profiles:
        yield from _elsewhere(one.label, one.trained_on, evidence)


@kind("{label} was made for another scenario: {scenario}", mark="made elsewhere")
def made_elsewhere(evidence: Evidence) -> Findings:
    for one in evidence.profiles:
        yield from _elsewhere(one.label, one.made_for, evidence)


def _elsewhere(label: str, own: Scenario | None, evidence: Evidence) -> Findings:
    if own and evidence.scenario and differences(own, evidence.scenario):
        names = scenario_name(own), scenario_name(own, in_words)
        yield Finding([label], *({"scenario": name} for name in names))


@kind("{label} was trained on {env}, and is compared on the plain env", mark=_TRAINING)
def trained_on_own_env(evidence: Evidence) -> Findings:
    return (
        Finding([one.label], {"env": one.env_class}) for one in evidence.profiles if one.env_class
    )


@kind("{label} was trained on these very {count} networks", "hold some out", mark=_TRAINING)
def trained_on_these_networks(evidence: Evidence) -> Findings:
    for one in evidence.profiles:
        own, scenario = one.trained_on, evidence.scenario
        if (
            own
            and scenario
            and own.networks
            and own.networks.count
            and not differences(own, scenario)
        ):
            yield Finding([one.label], {"count": own.networks.count})


@kind(
    "{label} was loaded with no record of its coding, and plays with XOR",
    'give the one of its training, as coding="xor" or coding="rlnc"',
    mark="coding unknown",
)
def unknown_coding(evidence: Evidence) -> Findings:
    if evidence.scenario and isinstance(evidence.scenario.coding, Unsaid):
        for one in evidence.profiles:
            if one.is_loaded and one.interface.face != "shortlist":
                yield Finding([one.label])


@kind(
    "The runs of {label} have {fewest} to {most} steps, and their mean stops at the shortest",
    "train all equally long",
    mark="unequal runs",
)
def unequal_runs(evidence: Evidence) -> Findings:
    for label, ends in evidence.last_steps.items():
        if len(set(ends)) > 1:
            yield Finding([label], {"fewest": f"{min(ends):,}", "most": f"{max(ends):,}"})
