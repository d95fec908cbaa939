"""One entry for each of our policies. Every list, default and look is derived from these."""

import enum
from dataclasses import dataclass, replace

from d2d_env.runtime.extras import has_extra
from d2d_env.scenario import Scenario, is_mesh


class Kind(enum.StrEnum):
    """Figures give each its own colour, line and hatching."""

    PAPER = "the paper's schemes"
    LINKS = "link schedulers"
    PER_DEVICE = "per device"
    HAND_WRITTEN = "hand-written"
    LEARNED = "learned"


class Listed(enum.Flag):
    """The lists in which a policy is played, or named, without being asked for."""

    NOWHERE = 0
    DEFAULT = enum.auto()  # ``compare`` in Python, and every sweep.
    COMMAND = enum.auto()  # ``clnc-d2d compare``
    SHORT = enum.auto()  # The same with ``--short``, and so ``make compare``.
    SUITE = enum.auto()
    TRAINING = enum.auto()  # The level lines of a training run's curve.
    STRONG = enum.auto()  # A user's policy should meet one of these.
    STRONG_LOCALLY = enum.auto()  # Or one of these, if it knows only what one device does.
    FIRST = enum.auto()  # The few that a short ``--help`` names.


@dataclass(frozen=True)
class Entry:
    """All that is known of a policy without building it.

    Attributes:
        summary: One line that says what it is.
        maker: The class that builds it, as ``module:name`` within ``agents``. The class declares
            the options that tuning may set. None is an agent with shipped weights.
        kind: How it is drawn.
        listed: Where it is listed.
        row: Its place in those lists, where the lowest comes first.
        margins_db: Its best margin at each ρ of ``TUNED_CORRELATIONS``, from
            ``benchmarks/tuning.py``. None is that of the env's own picks.
        plays_requests: False if it needs devices that want every file.
        needs_torch: If so, lists leave it out where torch is not installed.
        recipe: The package within ``agents.learning`` whose ``recipe.py`` says how it is trained.
        controls: The interface on which it is the rule that a learner has to pass, if any.
        also_controls: Further interfaces, whose learners it is a fair rival of.
        ignores_losses: Whether it plans as if a weak link delivered as often as a good one.
        on_mesh: Options, between spaces, with each of which lists have it once more on a mesh.
        name: Its key.
    """

    summary: str
    maker: str | None
    kind: Kind
    listed: Listed = Listed.NOWHERE
    row: int = 0
    margins_db: tuple[float, ...] | None = None
    plays_requests: bool = True
    needs_torch: bool = False
    recipe: str | None = None
    controls: str | None = None
    also_controls: tuple[str, ...] = ()
    ignores_losses: bool = False
    on_mesh: str = ""
    name: str = ""


_USUAL = Listed.DEFAULT | Listed.COMMAND
_SEARCH_MARGINS_DB = (2.0, 2.0, 2.0, 2.5, 1.5)
_OUTAGE_MARGINS_DB = (1.0, 0.5, 1.0, 0.5, 0.5)  # Tuned for ``rlnc-outage``, and shared by its kin.

# A new entry goes last, since ``POLICY_NAMES`` keeps its order.
_ENTRIES = {
    "random": Entry(
        "random senders, powers and priorities",
        "rivals.random_policy:RandomPolicy",
        Kind.HAND_WRITTEN,
    ),
    "uncoded": Entry(
        "one sender broadcasts a plain file",
        "paper.broadcast:Uncoded",
        Kind.PAPER,
        _USUAL | Listed.SHORT,
        row=10,
        ignores_losses=True,
    ),
    "rlnc": Entry(
        "one sender broadcasts a random linear combination",
        "paper.broadcast:Rlnc",
        Kind.PAPER,
        _USUAL | Listed.SHORT,
        row=20,
        on_mesh="disjoint=true overlap=true",
    ),
    "idnc": Entry(
        "one sender's XOR, chosen without regard to rates",
        "paper.idnc:Idnc",
        Kind.PAPER,
        _USUAL | Listed.SHORT,
        row=30,
        on_mesh="disjoint=true overlap=true",
    ),
    "ra-idnc": Entry(
        "one sender's XOR, chosen together with its rate",
        "paper.clnc:RaIdnc",
        Kind.PAPER,
        _USUAL | Listed.SHORT | Listed.SUITE | Listed.TRAINING,
        row=40,
        ignores_losses=True,
        margins_db=(3.5, 3.5, 3.0, 3.0, 1.5),
    ),
    "clnc-sum-capacity": Entry(
        "clnc, sending its last stage in place of its heaviest",
        "paper.clnc:ClncSumCapacity",
        Kind.PAPER,
        _USUAL | Listed.SUITE,
        row=50,
        ignores_losses=True,
        margins_db=(0.5, 1.0, 0.5, 0.5, 0.5),
    ),
    "clnc": Entry(
        "the paper's scheme: conflict graph, greedy MWIS and power game",
        "paper.clnc:Clnc",
        Kind.PAPER,
        _USUAL | Listed.SHORT | Listed.SUITE | Listed.TRAINING | Listed.FIRST,
        row=60,
        ignores_losses=True,
        margins_db=(3.0, 2.5, 2.0, 2.0, 1.5),
    ),
    "search": Entry(
        "a fast hand-written search for the best XOR slot",
        "search.scheduler:Search",
        Kind.HAND_WRITTEN,
        _USUAL | Listed.SHORT | Listed.SUITE | Listed.TRAINING | Listed.STRONG | Listed.FIRST,
        row=160,
        margins_db=_SEARCH_MARGINS_DB,
    ),
    "ppo": Entry(
        "a graph network that picks senders and powers, trained by PPO",
        None,
        Kind.LEARNED,
        _USUAL | Listed.SUITE,
        row=220,
        margins_db=(2.5, 2.0, 1.5, 1.5, 1.5),
        needs_torch=True,
        recipe="ppo",
    ),
    "ppo-search": Entry(
        "search, with priorities that PPO corrected",
        None,
        Kind.LEARNED,
        _USUAL | Listed.SUITE | Listed.STRONG,
        row=230,
        margins_db=(1.5, 1.0, 1.5, 2.0, 1.5),
        plays_requests=False,
        needs_torch=True,
        recipe="ppo_search",
    ),
    "ppo-untrained": Entry("ppo before its training", None, Kind.LEARNED, needs_torch=True),
    "ppo-search-untrained": Entry(
        "ppo-search before its training", None, Kind.LEARNED, plays_requests=False, needs_torch=True
    ),
    "optimal": Entry(
        "the fastest XOR schedule of a small network with a fixed channel",
        "optimum.policy:Optimal",
        Kind.HAND_WRITTEN,
        plays_requests=False,
    ),
    "join-rule": Entry(
        "the one-line rule that a learner on Turns has to pass",
        "rivals.join_rule:JoinRule",
        Kind.HAND_WRITTEN,
        Listed.SUITE,
        row=140,
        controls="turns",
        also_controls=("roles", "power"),
    ),
    "clnc-tuned": Entry(
        "CLNC, with the best parts that we found for it",
        "rivals.tuned_clnc:TunedClnc",
        Kind.HAND_WRITTEN,
        Listed.COMMAND | Listed.SHORT | Listed.SUITE,
        row=70,
        ignores_losses=True,
        margins_db=(1.5, 1.5, 1.5, 2.0, 1.5),
    ),
    "flashlinq": Entry(
        "FlashLinQ, in which links yield by their SIRs",
        "rivals.linq:FlashLinq",
        Kind.LINKS,
        Listed.COMMAND | Listed.SHORT | Listed.SUITE | Listed.FIRST,
        row=80,
        ignores_losses=True,
        margins_db=(2.0, 2.0, 2.0, 1.5, 1.5),
    ),
    "itlinq": Entry(
        "ITLinQ, in which links yield by their INRs",
        "rivals.linq:ItLinq",
        Kind.LINKS,
        Listed.SUITE,
        row=90,
        ignores_losses=True,
        margins_db=(2.0, 1.5, 1.5, 2.0, 1.5),
    ),
    "fplinq": Entry(
        "FPLinQ, which schedules links by fractional programming",
        "rivals.linq:FpLinq",
        Kind.LINKS,
        Listed.SUITE,
        row=100,
        ignores_losses=True,
        margins_db=(1.5, 1.5, 1.5, 1.5, 1.5),
    ),
    "rlnc-search": Entry(
        "search, sending RLNC",
        "search.scheduler:RlncSearch",
        Kind.HAND_WRITTEN,
        Listed.COMMAND | Listed.SUITE | Listed.STRONG,
        row=180,
        margins_db=(2.5, 2.5, 2.5, 2.5, 1.5),
        plays_requests=False,
    ),
    "rlnc-outage": Entry(
        "rlnc-search, weighing the risk of outage",
        "search.outage_search:RlncOutage",
        Kind.HAND_WRITTEN,
        Listed.SUITE | Listed.STRONG,
        row=190,
        margins_db=_OUTAGE_MARGINS_DB,
        plays_requests=False,
    ),
    "plan": Entry(
        "the best of many episodes that search plays ahead, on a fixed channel",
        "optimum.plan:Planner",
        Kind.HAND_WRITTEN,
        margins_db=_SEARCH_MARGINS_DB,
    ),
    "aloha": Entry(
        "each device sends at random",
        "per_device.policies:Aloha",
        Kind.PER_DEVICE,
        Listed.SUITE,
        row=110,
        margins_db=(1.5, 1.5, 1.5, 1.5, 1.5),
    ),
    "local-max": Entry(
        "a device sends if its bid beats all that it read",
        "per_device.policies:LocalMax",
        Kind.PER_DEVICE,
        Listed.SUITE | Listed.STRONG_LOCALLY,
        row=120,
        margins_db=(1.5, 1.5, 1.0, 1.5, 1.5),
    ),
    "ppo-local": Entry(
        "a network for each device, trained by PPO",
        None,
        Kind.LEARNED,
        Listed.SUITE | Listed.STRONG_LOCALLY,
        row=210,
        margins_db=(1.5, 1.5, 1.5, 2.0, 1.5),
        needs_torch=True,
        recipe="ppo_local",
    ),
    "uncoded-search": Entry(
        "search, with one plain file a sender",
        "search.scheduler:UncodedSearch",
        Kind.HAND_WRITTEN,
        Listed.COMMAND | Listed.SUITE,
        row=150,
        margins_db=_SEARCH_MARGINS_DB,
    ),
    "xor-outage": Entry(
        "search, weighing the risk of outage",
        "search.outage_search:XorOutage",
        Kind.HAND_WRITTEN,
        Listed.SUITE | Listed.STRONG,
        row=170,
        margins_db=_OUTAGE_MARGINS_DB,
    ),
    "carrier-sense": Entry(
        "a device sends if the higher bidders are quiet enough",
        "per_device.policies:CarrierSense",
        Kind.PER_DEVICE,
        Listed.SUITE | Listed.STRONG_LOCALLY,
        row=130,
        also_controls=("parallel", "parallel-sensing"),
    ),
    "ppo-coded": Entry(
        "an RLNC search whose slots a PPO critic values",
        None,
        Kind.LEARNED,
        Listed.COMMAND | Listed.SUITE | Listed.STRONG,
        row=240,
        margins_db=_OUTAGE_MARGINS_DB,
        plays_requests=False,
        needs_torch=True,
        recipe="ppo_coded",
    ),
    "ppo-coded-untrained": Entry(
        "ppo-coded before its training", None, Kind.LEARNED, plays_requests=False, needs_torch=True
    ),
    "coded-search": Entry(
        "a search among many slots, with RLNC",
        "search.coded_search:CodedSearch",
        Kind.HAND_WRITTEN,
        Listed.SHORT | Listed.SUITE | Listed.STRONG | Listed.FIRST,
        row=200,
        margins_db=_OUTAGE_MARGINS_DB,
    ),
    "ppo-coded-v2": Entry(
        "coded-search with a learned correction",
        None,
        Kind.LEARNED,
        Listed.SHORT | Listed.STRONG | Listed.FIRST,
        row=250,
        margins_db=_OUTAGE_MARGINS_DB,
        recipe="ppo_coded_v2",
    ),
    "ranked-constant": Entry(
        "the best constant action of the ranked mode",
        "rivals.ranked:RankedConstant",
        Kind.HAND_WRITTEN,
    ),
    "ranked-rule": Entry(
        "the one-line rule that a learner in the ranked mode has to pass",
        "rivals.ranked:RankedRule",
        Kind.HAND_WRITTEN,
        controls="ranked",
    ),
    "shortlist-rule": Entry(
        "the short rule that a learner on the slots of coded-search has to pass",
        "rivals.shortlist_rule:ShortlistRule",
        Kind.HAND_WRITTEN,
        margins_db=_OUTAGE_MARGINS_DB,
        controls="shortlist",
    ),
    "lookahead-search": Entry(
        "the best hand-written policy: coded-search, looking ahead by formulas",
        "search.lookahead:LookaheadSearch",
        Kind.HAND_WRITTEN,
        Listed.SHORT | Listed.SUITE | Listed.STRONG | Listed.FIRST,
        row=205,
        margins_db=_OUTAGE_MARGINS_DB,
        controls="corrected-search",
    ),
}
CATALOGUE = {name: replace(entry, name=name) for name, entry in _ENTRIES.items()}
POLICY_NAMES = tuple(CATALOGUE)
BEST_RIVAL = "lookahead-search"  # Of the hand-written policies that play every scenario.


def listed_in(where: Listed, *scenarios: Scenario) -> list[str]:
    """The names of a list, in its order, that can run here and play all these scenarios."""
    has_requests = any(scenario.has_requests for scenario in scenarios)
    entries = [
        entry
        for entry in CATALOGUE.values()
        if entry.listed & where
        and (entry.plays_requests or not has_requests)
        and (not entry.needs_torch or has_extra("train"))
    ]
    has_mesh = any(map(is_mesh, scenarios))
    specs = []
    for entry in sorted(entries, key=lambda entry: entry.row):
        specs.append(entry.name)
        if has_mesh:
            specs += (f"{entry.name}:{option}" for option in entry.on_mesh.split())
    return specs


def control_of(interface: str) -> str | None:
    return next((name for name, entry in CATALOGUE.items() if entry.controls == interface), None)


def require_playable_on(name: str, scenario: Scenario) -> None:
    """Raise if this is a policy of ours that cannot play the scenario's demand."""
    if name in CATALOGUE and scenario.has_requests and not CATALOGUE[name].plays_requests:
        others = " or ".join(listed_in(Listed.STRONG, scenario))
        raise ValueError(f"{name} needs devices that want every file; with requests, use {others}")
