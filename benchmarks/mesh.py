"""The policies on ``mesh``, and the two decoding delays: tables of ``docs/results.md``."""

import agents
from agents.comparison.statistics.digits import interval, number

POLICIES = (
    "idnc idnc:disjoint=true rlnc rlnc:disjoint=true clnc clnc-tuned join-rule search rlnc-search "
    "rlnc-outage coded-search shortlist-rule ppo-coded-v2"
)

if __name__ == "__main__":
    result = agents.compare(
        POLICIES.split(), "mesh", episodes=200, tune=True, reference="idnc", progress=False
    )
    for name, row in result.summaries.items():
        cells = (
            number(row.mean_time_s),
            interval(row.ratio),
            interval(result.ratio("coded-search", name)),
        )
        print(f"| `{name}` | {' | '.join(cells)} | {row.unfinished} |", flush=True)
    for losses in ("uniform(0, 0.2)", "uniform(0.4, 0.6)"):
        row = agents.compare(
            [], "lossy", erasure_probability=losses, episodes=200, reference="idnc", progress=False
        ).summaries["idnc"]
        print(losses, number(row.decoding_delay_s), number(row.idnc_delay_slots))
