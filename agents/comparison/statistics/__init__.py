"""The statistics that turn episodes into the figures of a paper."""

from d2d_env.runtime.lazy import lazy_names

# Users' pickles name these here.
__getattr__ = lazy_names(
    __name__, {"estimates": ["Estimate", "PartialEstimate"], "summaries": ["Summary"]}
)
