"""Each rate-aware policy's best margin in dB, at the values of ρ in ``TUNED_CORRELATIONS``.

``python benchmarks/tuning.py`` finds them. The rows of ``uncoded-search``, ``xor-outage`` and
the coded searches are those of their nearest relatives.
"""

from d2d_env.radio.rates import ENV_MARGINS_DB

MARGIN_GRID_DB = (-1.0, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)
MARGINS_DB = {
    "ra-idnc": (3.5, 3.5, 3.0, 3.0, 1.5),
    "clnc-sum-capacity": (0.5, 1.0, 0.5, 0.5, 0.5),
    "clnc": (3.0, 2.5, 2.0, 2.0, 1.5),
    "search": (2.0, 2.0, 2.0, 2.5, 1.5),
    "ppo": (2.5, 2.0, 1.5, 1.5, 1.5),
    "ppo-search": (1.5, 1.0, 1.5, 2.0, 1.5),
    "join-rule": ENV_MARGINS_DB,
    "clnc-tuned": (1.5, 1.5, 1.5, 2.0, 1.5),
    "flashlinq": (2.0, 2.0, 2.0, 1.5, 1.5),
    "itlinq": (2.0, 1.5, 1.5, 2.0, 1.5),
    "fplinq": (1.5, 1.5, 1.5, 1.5, 1.5),
    "rlnc-search": (2.5, 2.5, 2.5, 2.5, 1.5),
    "rlnc-outage": (1.0, 0.5, 1.0, 0.5, 0.5),
    "uncoded-search": (2.0, 2.0, 2.0, 2.5, 1.5),
    "xor-outage": (1.0, 0.5, 1.0, 0.5, 0.5),
    "ppo-coded": (1.0, 0.5, 1.0, 0.5, 0.5),
    "coded-search": (1.0, 0.5, 1.0, 0.5, 0.5),
    "ppo-coded-v2": (1.0, 0.5, 1.0, 0.5, 0.5),
    "aloha": (1.5, 1.5, 1.5, 1.5, 1.5),
    "local-max": (1.5, 1.5, 1.0, 1.5, 1.5),
    "ppo-local": (1.5, 1.5, 1.5, 2.0, 1.5),
}
