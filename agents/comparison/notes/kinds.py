"""Every kind of note: its sentence, its cure, its mark on a figure, and when it holds.

To add a kind, write one function here. Every output of every study then shows it.
"""

import collections
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from agents.catalogue import Listed, control_of
from agents.comparison.naming import differences, in_words, scenario_name
from agents.comparison.notes.finding import Evidence, Finder, Finding, NoteKind
from agents.comparison.notes.record import Note
from agents.comparison.running.controls import has_choice
from agents.comparison.running.profiles import Profile
from agents.comparison.statistics.means import is_carried_by_few
from agents.registry import is_built_in, with_options
from d2d_env import Scenario
from d2d_env.arguments.doubts import doubts_of
from d2d_env.arguments.fields import Unsaid
from d2d_env.files.reading import listed
from d2d_env.files.versions import Json

Findings = Iterator[Finding]
KINDS: dict[str, NoteKind] = {}
_OWN_SEEDS = "take the seeds from agents.training_seeds"
_TRAINING = "see the note on training"
_SMALL_SHARE, _WEAK_LINK_LOSS = 0.25, 0.8
_SIZES = ("size", "num_candidates")  # Of an interface.


def find_notes(evidence: Evidence, kept: Sequence[str] = ()) -> list[Note]:
    """The ``kept`` notes of a result, and all further ones that the evidence shows."""
    notes = list(map(as_note, kept))
    known = {(note.kind, label) for note in notes for label in note.labels or [""]}
    for note in (note for one in KINDS.values() for note in one.notes(evidence)):
        if not known.issuperset((note.kind, label) for label in note.labels or [""]):
            notes.append(note)
    return list(dict.fromkeys(notes))


def as_note(stored: str | Json) -> Note:
    """From its record, or from its sentence alone, as a CSV file or an earlier release has it."""
    if not isinstance(stored, str):
        return Note(**stored)
    if isinstance(stored, Note):
        return stored
    # The kind whose sentence has the most fixed words goes first.
    read = (one.read(stored) for one in sorted(KINDS.values(), key=lambda one: -len(one.fact)))
    return next(filter(None, read), None) or Note("other", stored.removesuffix("."))


def lasting(stored: Iterable[str | Json]) -> tuple[Note, ...]:
    """The notes of a file that hold whichever measure is shown."""
    notes = map(as_note, stored)
    return tuple(n for n in notes if not (n.kind in KINDS and KINDS[n.kind].is_of_measure))


def is_of_clock(note: Note) -> bool:
    return note.kind in KINDS and KINDS[note.kind].is_of_clock


def kind(
    fact: str,
    cure: str = "",
    *,
    mark: str,
    warns: bool = False,
    is_of_measure: bool = False,
    is_of_clock: bool = False,
) -> Callable[[Finder], Finder]:
    def declare(find: Finder) -> Finder:
        flags = warns, is_of_measure, is_of_clock
        KINDS[find.__name__] = NoteKind(find.__name__, fact, cure, mark, *flags, find)
        return find

    return declare


# Training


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
        if (own := one.trained_on) and evidence.scenario and differences(own, evidence.scenario):
            names = scenario_name(own), scenario_name(own, in_words)
            yield Finding([one.label], *({"scenario": name} for name in names))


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


# Rivals and controls


@kind(
    "Untuned: the policies' constants were set on the paper's scenario, not here",
    "add --tune (tune=True)",
    mark="untuned",
)
def untuned(evidence: Evidence) -> Findings:
    labels = [one.label for one in evidence.profiles if one.has_options_left]
    scenario = evidence.scenario
    if labels and not evidence.is_tuned and scenario and differences(scenario, Scenario()):
        yield Finding(list(dict.fromkeys(labels)))


@kind("Not tuned, since they were given as objects: {names}", mark="partly untuned")
def objects_not_tuned(evidence: Evidence) -> Findings:
    labels = list(dict.fromkeys(one.label for one in evidence.profiles if one.is_frozen))
    if labels and evidence.is_tuned:
        yield Finding(labels, {"names": listed(labels)})


@kind("{label} is compared with none of the strong rivals", "add {rival}", mark="no strong rival")
def missing_rival(evidence: Evidence) -> Findings:
    """Beating ``clnc`` says little, since a one-line rule does that too."""
    lacking = [one for one in _contenders(evidence) if not _strong_rivals(one, evidence)]
    for one in lacking[:1]:
        yield Finding([one.label], {"rival": "carrier-sense" if one.is_local else "coded-search"})


@kind("{label} sends RLNC, and no strong rival does", "add coded-search", mark="no RLNC rival")
def missing_rlnc_rival(evidence: Evidence) -> Findings:
    coders = {one.policy for one in evidence.episodes if one.rlnc_share > 0.5}
    for one in _contenders(evidence):
        rivals = _strong_rivals(one, evidence)
        is_met = any(r.label in coders or r.entry.name == "coded-search" for r in rivals if r.entry)
        if one.label in coders and rivals and not is_met:
            yield Finding([one.label])


@kind(
    "{label} is not compared with the fixed rule on its own interface",
    "add {control}",
    mark="no control",
)
def missing_control(evidence: Evidence) -> Findings:
    def sized(one: Profile) -> tuple[str, dict[str, object]]:
        face, options = one.interface
        return face, {name: options[name] for name in _SIZES if name in options}

    ours = [one for one in evidence.profiles if one.entry and not one.is_users]
    controls = [sized(one) for one in ours if one.entry and one.entry.controls]
    for one in _contenders(evidence):
        face, size = sized(one)
        if (control := control_of(face)) and (face, size) not in controls:
            has_other = face in dict(controls)
            yield Finding(
                [one.label], {"control": with_options(control, size if has_other else {})}
            )


def _contenders(evidence: Evidence) -> list[Profile]:
    """The user's own policies. One that fails is told why, and needs no stronger rival yet."""
    failing = {label for labels, *_ in few_finished(evidence) for label in labels}
    return [one for one in evidence.profiles if one.is_users and one.label not in failing]


def _strong_rivals(own: Profile, evidence: Evidence) -> list[Profile]:
    strong = Listed.STRONG | Listed.STRONG_LOCALLY if own.is_local else Listed.STRONG
    ours = [(one, one.entry) for one in evidence.profiles if one.entry]
    return [one for one, entry in ours if entry.listed & strong or entry.name == "optimal"]


@kind(
    "The actions of {label} make no difference here, so its times are those of its interface",
    "train on another interface",
    mark="nothing to choose",
)
def nothing_to_choose(evidence: Evidence) -> Findings:
    for one in evidence.profiles if evidence.episodes else ():
        is_narrow = one.is_users and one.interface.face in ("ranked", "shortlist")
        if is_narrow and evidence.scenario and not has_choice(one.interface, evidence.scenario):
            yield Finding([one.label])


@kind(
    "The reference, {label}, ignores losses, and some links lose {loss} of their packets, so every "
    "ratio to it flatters",
    'use --reference search (reference="search")',
    mark="weak reference",
)
def reference_ignores_losses(evidence: Evidence) -> Findings:
    scenario = evidence.scenario
    if scenario and scenario.has_link_losses and scenario.highest_loss >= _WEAK_LINK_LOSS:
        for one in evidence.profiles:
            if one.label == evidence.reference and one.ignores_losses:
                yield Finding([one.label], {"loss": f"{min(scenario.highest_loss, 0.99):.0%}"})


# Episodes


@kind("{label} finished {count} of {played} episodes", "{cure}", mark="mostly unfinished")
def few_finished(evidence: Evidence) -> Findings:
    """Of a policy that fails where another does not."""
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


# The scenario


@kind(
    "The episodes used at most {used} of the trace's {slots} slots",
    "{cure}",
    mark="trace hardly used",
    warns=True,
)
def unused_trace(evidence: Evidence) -> Findings:
    if not (evidence.episodes and (scenario := evidence.scenario)):
        return
    slots = len(scenario.snr_db) if scenario.snr_db is not None and scenario.snr_db.ndim == 3 else 1
    slots = max(slots, scenario.networks.trace_slots if scenario.networks else 1)
    longest: dict[int, int] = {}
    for episode in evidence.episodes:
        longest[episode.seed] = max(longest.get(episode.seed, 0), episode.slots)
    is_random = scenario.trace_start == "random"
    used = sum(longest.values()) if is_random else max(longest.values())
    # A function draws each episode its own trace.
    is_fresh = scenario.snr_db is None and scenario.networks and not scenario.networks.count
    if slots > 1 and used < _SMALL_SHARE * slots and not is_fresh:
        cure = "run more episodes" if is_random else 'set trace_start="random"'
        yield Finding([], {"used": used, "slots": slots, "cure": cure})


@kind(
    "Devices request only files that they lack, so these caches earn no hits, and a good placement "
    "can look bad",
    'to compare placements, set requests_from="library"',
    mark="no hits",
    warns=True,
)
def caches_without_hits(evidence: Evidence) -> Findings:
    """A user who chose ``requests_from="lacking"`` is not told again."""
    if (scenario := evidence.scenario) and isinstance(scenario.requests_from, Unsaid):
        has_own = scenario.cache is not None or (scenario.networks and scenario.networks.num_files)
        if has_own and scenario.requests:
            yield Finding([])


@kind("{fact}", "{cure}", mark="see the notes")
def scenario_differs_from_what_was_asked(evidence: Evidence) -> Findings:
    for doubt in doubts_of(vars(evidence.scenario)) if evidence.scenario else ():
        yield Finding([], doubt._asdict())
