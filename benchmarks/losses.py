"""What knowing the losses is worth on ``lossy``: the table of ``docs/results.md``."""

import agents
from agents.comparison.reports.table import interval, number

AWARE = ["idnc", "rlnc", "search", "rlnc-search", "coded-search", "ppo-coded-v2"]
OTHERS = ["uncoded", "clnc", "clnc-tuned", "join-rule"]
PAIRS = [("coded-search", "rlnc-search"), ("ppo-coded-v2", "coded-search")]

if __name__ == "__main__":
    blind = {name: f"{name}:loss_aware=false" for name in AWARE}
    policies = [*OTHERS, *AWARE, *blind.values()]
    results = [
        agents.compare(
            policies, "lossy", erasure_burst_slots=slots, episodes=200, tune=True, progress=False
        )
        for slots in (None, 8)
    ]
    for name in OTHERS + AWARE:
        cells = [f"`{name}`"]
        for result in results:
            cells.append(number(result.summaries[name].mean_time_s))
            cells.append(interval(result.ratio(name, blind[name]) if name in blind else None))
        print(f"| {' | '.join(cells)} |")
    for one, other in PAIRS:
        print(f"{one} over {other}:", *(interval(result.ratio(one, other)) for result in results))
    print("Unfinished:", sum(not one.finished for result in results for one in result.episodes))
