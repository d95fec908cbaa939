"""Notes on the rivals and the controls that a user's policy meets, and on its verdict."""

from agents.catalogue import BEST_RIVAL, CATALOGUE, Listed, control_of
from agents.comparison.naming import differences
from agents.comparison.notes import of_episodes
from agents.comparison.notes.finding import Evidence, Finding, Findings, kind
from agents.comparison.running.controls import has_choice
from agents.comparison.running.episode import by_policy
from agents.comparison.running.plan import RIVALS
from agents.comparison.running.profiles import Profile
from agents.comparison.statistics.digits import interval
from agents.comparison.statistics.ratios import paired_difference, paired_ratio
from agents.registry import split_options, with_options
from d2d_env import Scenario
from d2d_env.files.reading import listed

_WEAK_LINK_LOSS = 0.8
_SIZES = ("size", "num_candidates")  # Of an interface.


@kind(
    "Untuned: the policies' constants were set on the paper's scenario, not here",
    "add --tune (tune=True)",
    mark="untuned",
)
def untuned(evidence: Evidence) -> Findings:
    labels = [one.label for one in evidence.profiles if one.has_options_left]
    scenario = evidence.scenario
    if labels and not evidence.tune and scenario and differences(scenario, Scenario()):
        yield Finding(list(dict.fromkeys(labels)))


@kind("Not tuned, since they were given as objects: {names}", mark="partly untuned")
def objects_not_tuned(evidence: Evidence) -> Findings:
    meant = [one for one in evidence.profiles if evidence.tune != RIVALS or not one.is_users]
    labels = list(dict.fromkeys(one.label for one in meant if one.is_frozen))
    if labels and evidence.tune:
        yield Finding(labels, {"names": listed(labels)})


@kind("{label} is compared with none of the strong rivals", "add {rival}", mark="no strong rival")
def missing_rival(evidence: Evidence) -> Findings:
    # Beating ``clnc`` says little, since a one-line rule does that too.
    lacking = [one for one in _contenders(evidence) if not _strong_rivals(one, evidence)]
    for one in lacking[:1]:
        yield Finding([one.label], {"rival": "carrier-sense" if one.is_local else BEST_RIVAL})


@kind("{label} sends RLNC, and no strong rival does", "add {rival}", mark="no RLNC rival")
def missing_rlnc_rival(evidence: Evidence) -> Findings:
    coders = {one.policy for one in evidence.episodes if one.rlnc_share > 0.5}
    for one in _contenders(evidence):
        rivals = _strong_rivals(one, evidence)
        best = "coded-search", BEST_RIVAL  # With requests they send XORs, by choice.
        is_met = any(r.label in coders or r.entry.name in best for r in rivals if r.entry)
        if one.label in coders and rivals and not is_met:
            yield Finding([one.label], {"rival": BEST_RIVAL})


@kind(
    "{label} is not compared with the fixed rule on its own interface",
    "add {control}",
    mark="no control",
)
def missing_control(evidence: Evidence) -> Findings:
    ours = [one for one in evidence.profiles if one.entry and not one.is_users]
    controls = [_sized(one) for one in ours if one.entry and one.entry.controls]
    for one in _contenders(evidence):
        face, size = _sized(one)
        if (control := control_of(face)) and (face, size) not in controls:
            has_other = face in dict(controls)
            yield Finding(
                [one.label], {"control": with_options(control, size if has_other else {})}
            )


@kind(
    "{label} is not shown to beat its control, {control}: their ratio in {measure} is {ratio}",
    "credit the gain to the interface, or play more episodes",
    mark="control not beaten",
)
def control_not_beaten(evidence: Evidence) -> Findings:
    if (shown := evidence.shown) is None:
        return
    played = by_policy(evidence.episodes)
    pairs = {
        (one.label, control.label): None
        for one in _contenders(evidence)
        for control in evidence.profiles
        if _is_control_of(control, one) and {one.label, control.label} <= played.keys()
    }
    for label, control in pairs:
        ratio = paired_ratio(played[label], played[control], shown)
        lead = (
            paired_difference((played[label], played[control]), shown) if shown.by_means else ratio
        )
        even = 0 if shown.by_means else 1
        is_ahead = lead and (lead.low > even if shown.higher_is_better else lead.high < even)
        if not (lead and is_ahead and not lead.is_partial):
            text = interval(ratio) if ratio else "not defined"
            facts = {"control": control, "measure": shown.title_in_a_sentence, "ratio": text}
            yield Finding([label], facts)


def _is_control_of(control: Profile, own: Profile) -> bool:
    if control.is_users or control.entry is None:
        return False
    face = own.interface.face
    return face == control.entry.controls or face in control.entry.also_controls


def _sized(one: Profile) -> tuple[str, dict[str, object]]:
    face, options = one.interface
    return face, {name: options[name] for name in _SIZES if name in options}


def _contenders(evidence: Evidence) -> list[Profile]:
    """The user's own policies. One that fails is told why, and needs no stronger rival yet."""
    failing = {label for labels, *_ in of_episodes.few_finished.find(evidence) for label in labels}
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
        name, options = split_options(evidence.reference_spec)
        ignores = [
            one.ignores_losses for one in evidence.profiles if one.label == evidence.reference
        ]
        ignores += [name in CATALOGUE and CATALOGUE[name].ignores_losses]
        if any(ignores) or options.get("loss_aware") is False:
            yield Finding([evidence.reference], {"loss": f"{min(scenario.highest_loss, 0.99):.0%}"})
