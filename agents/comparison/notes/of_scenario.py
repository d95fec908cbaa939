"""Notes on a scenario that is not played as its author may think."""

from agents.comparison.notes.finding import Evidence, Finding, Findings, kind
from d2d_env.arguments.doubts import doubts_of
from d2d_env.arguments.fields import Unsaid

_SMALL_SHARE = 0.25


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
    # A user who chose ``requests_from="lacking"`` is not told again.
    if (scenario := evidence.scenario) and isinstance(scenario.requests_from, Unsaid):
        has_own = scenario.cache is not None or (scenario.networks and scenario.networks.num_files)
        if has_own and scenario.requests:
            yield Finding([])


@kind("{fact}", "{cure}", mark="see the notes")
def scenario_differs_from_what_was_asked(evidence: Evidence) -> Findings:
    for doubt in doubts_of(vars(evidence.scenario)) if evidence.scenario else ():
        yield Finding([], doubt._asdict())
