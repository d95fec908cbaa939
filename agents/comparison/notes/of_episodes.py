"""Notes on what the episodes themselves show."""

import collections

import numpy as np

from agents.comparison.notes.finding import Evidence, Finding, Findings, kind
from agents.comparison.statistics.means import is_carried_by_few
from agents.registry import is_built_in


@kind("{label} finished {count} of {played} episodes", "{cure}", mark="mostly unfinished")
def few_finished(evidence: Evidence) -> Findings:
    """Find each policy that mostly fails, where another does not."""
    played = collections.Counter(one.policy for one in evidence.episodes)
    finished = collections.Counter(one.policy for one in evidence.episodes if one.finished)
    failing = [label for label, count in played.items() if 2 * finished[label] < count]
    ours = {one.label for one in evidence.profiles if not one.is_users}
    for label in failing if len(failing) < len(played) else ():
        cure = (
            "raise max_slots or, if it repeats a slot that serves nobody, leave it out"
            if label in ours or is_built_in(label)
            else 'train a stock learner with action_mode="ranked" or on CLNC-D2D-Turns-v0, or '
            "sample its actions with agents.adapt(model, deterministic=False)"
        )
        yield Finding([label], {"count": finished[label], "played": played[label], "cure": cure})


@kind("{name} leaves out {count} unfinished episodes, for which it has no value", mark="unfinished")
def measure_leaves_out_unfinished(evidence: Evidence) -> Findings:
    return _among_unfinished(evidence, has_value=False)


@kind(
    "{name} includes {count} unfinished episodes, as they stood when they were cut off",
    mark="unfinished",
)
def measure_includes_unfinished(evidence: Evidence) -> Findings:
    return _among_unfinished(evidence, has_value=True)


def _among_unfinished(evidence: Evidence, has_value: bool) -> Findings:
    cut_off = [one.measures or {} for one in evidence.episodes if not one.finished]
    for name in evidence.own_measures:
        if count := sum((name in values) == has_value for values in cut_off):
            yield Finding([], {"name": name, "count": count})


@kind(
    "Decisions outlast their slots, and are not charged for: {times}",
    mark="slow decisions",
    is_of_clock=True,
)
def slow_decisions(evidence: Evidence) -> Findings:
    deciding_s, sending_s = (collections.defaultdict[str, float](float) for _ in range(2))
    for one in evidence.episodes:
        deciding_s[one.policy] += (one.decision_time_s or 0) * one.slots
        sending_s[one.policy] += one.elapsed_s
    if slow := [label for label, time_s in sending_s.items() if deciding_s[label] > time_s > 0]:
        times = (f"{label} ({deciding_s[label] / sending_s[label]:.1f} times)" for label in slow)
        yield Finding(slow, {"times": ", ".join(times)})


@kind(
    "The ratios leave out {count} of {seeds} seeds, on which the {measure} is 0 for every policy",
    mark="seeds left out",
    is_of_measure=True,
)
def idle_seeds(evidence: Evidence) -> Findings:
    if (shown := evidence.shown) and (idle := shown.idle_seeds(evidence.episodes)):
        seeds = len({one.seed for one in evidence.episodes})
        yield Finding([], {"count": len(idle), "seeds": seeds, "measure": shown.title.lower()})


@kind(
    "A few seeds carry the mean of {label}, so the intervals of the ratios are too narrow",
    "play many more episodes",
    mark="intervals too narrow",
    is_of_measure=True,
)
def few_seeds_carry_a_mean(evidence: Evidence) -> Findings:
    values = collections.defaultdict(list)
    if (shown := evidence.shown) and shown.by_means:
        for one in evidence.episodes:
            values[one.policy].append(shown.of(one) or 0.0)
    if labels := [label for label, own in values.items() if is_carried_by_few(np.array(own))]:
        yield Finding(labels)
