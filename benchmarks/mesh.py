"""The policies on ``mesh``, and the two decoding delays: tables of ``docs/results.md``."""

from kept import together

import agents
from agents.comparison.statistics.digits import interval, number

POLICIES = (
    "idnc idnc:disjoint=true idnc:overlap=true rlnc rlnc:disjoint=true rlnc:overlap=true clnc "
    "clnc-tuned join-rule search rlnc-search coded-search lookahead-search ppo-coded-v2"
)

if __name__ == "__main__":
    result = together(POLICIES.split(), "mesh")
    for name, row in result.summaries.items():
        ratios = (
            result.ratio(name, other) for other in ("idnc:disjoint=true", "idnc:overlap=true")
        )
        cells = number(row.mean_time_s), *map(interval, ratios)
        print(f"| `{name}` | {' | '.join(cells)} | {row.unfinished} |", flush=True)
    for losses in ("uniform(0, 0.2)", "uniform(0.4, 0.6)"):
        row = agents.compare(
            [], "lossy", erasure_probability=losses, episodes=200, reference="idnc", progress=False
        ).summaries["idnc"]
        print(losses, number(row.decoding_delay_s), number(row.idnc_delay_slots))
