"""Arguments that cannot be played, or only otherwise than they were given.

``given`` holds all arguments of a scenario, with its matrices read.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from d2d_env.arguments.declared import DeclaredArguments
from d2d_env.arguments.radio import idle_beside_links
from d2d_env.files.feasibility import BOTH_WAYS, FALLBACK, may_be_wanted
from d2d_env.files.layouts.link_units import GRAPH
from d2d_env.files.layouts.losses import uniform_range
from d2d_env.files.matrices import is_from_list
from d2d_env.files.sizes import Arguments, file_counts, is_table
from d2d_env.runtime.arrays import Flags
from d2d_env.runtime.limits import SHARE_SPREAD

WANTS_AND_REQUESTS = "give wants or requests, not both"


class Doubt(NamedTuple):
    """Something that is played otherwise than it was asked for. Results carry it as a note."""

    fact: str
    cure: str

    def __str__(self) -> str:
        return f"{self.fact}; {self.cure}."


def doubts_of(given: Arguments) -> list[Doubt]:
    doubts = [capped_requests(given), _grown_caches(given), _longer_bursts(given)]
    return [*filter(None, doubts), *_idle_arguments(given), *doubts_of_links(given)]


def doubts_of_links(given: Arguments) -> Iterator[Doubt]:
    """Warnings of links that look like a graph, or like half of one, and are not read as that."""
    unit, snr_db = given["link_unit"] or "snr-db", given["snr_db"]
    if snr_db is None or unit == GRAPH:
        return
    is_other = ~np.eye(snr_db.shape[-1], dtype=bool)
    held = snr_db if given["links"] is None else given["links"]
    values = held[..., is_other]
    # Measured SNRs would also fall below 0 dB, or just above it.
    has_lone_zeros = values.min() == 0 and (values == 0).sum() > ((values > 0) & (values < 1)).sum()
    if unit == "snr-db" and has_lone_zeros and values.any() and _is_mutual(held == 0):
        yield Doubt(
            f"{(values == 0).mean():.0%} of the SNRs are 0 dB, which is a link, though such zeros "
            "often stand for missing edges",
            "for no link write -inf, or add :missing=0 to the file's name",
        )
    if unit == "pdr" and np.isin(values, (0, 1)).all() and not values.all():
        yield Doubt(
            "Every delivery ratio is 0 or 1, and such links have 30 dB, so power control gets "
            "round collisions",
            'for the collision model, give link_unit="graph"',
        )
    linked = np.isfinite(snr_db).reshape(-1, *is_other.shape).any(axis=0) & is_other
    if is_from_list(held) and linked.any() and not (linked & linked.T).any():
        yield Doubt(
            "No pair is listed both ways, so every link is one-way",
            f"if they are mutual, {BOTH_WAYS}",
        )


def _idle_arguments(given: Arguments) -> Iterator[Doubt]:
    """A warning for each argument that was changed, though given links have replaced it."""
    for name in idle_beside_links(given):
        if given[name] != getattr(DeclaredArguments, name):
            but = ", and only scales the energy" if name == "max_power_dbm_hz" else ""
            yield Doubt(f"{name} has no effect on links that are given{but}", "leave it out")


def _is_mutual(marks: Flags) -> bool:
    return np.array_equal(marks, marks.swapaxes(-1, -2))


def check_requests(given: Arguments, has_requests: bool) -> None:
    if given["requests"] and given["wants"] is not None:
        raise ValueError(WANTS_AND_REQUESTS)
    if given["popularity"] and not given["requests"]:
        warnings.warn("popularity has no effect without requests", stacklevel=3)
    if given["requests_from"] == "library" and not given["requests"]:
        raise ValueError("requests_from says where requests are drawn; give their number, requests")
    if given["fallback_s"] is not None and not has_requests:
        raise ValueError(
            "fallback_s is for requests that no device can serve; give requests or wants"
        )
    check_range(given)


def check_range(given: Arguments) -> None:
    if given["d2d_range_m"] is None:
        return
    if given["fallback_s"] is None:
        raise ValueError(f"d2d_range_m turns far requests into misses; {FALLBACK}")
    has_links = given["snr_db"] is not None
    if has_links and given["positions_m"] is None and given["trajectory"] is None:
        raise ValueError("d2d_range_m needs distances, and links have none; give positions_m too")


def capped_requests(given: Arguments) -> Doubt | None:
    """A warning, if some device has fewer files to draw from than it is to request."""
    if not (asked := given["requests"]):
        return None
    num_files = next(iter(file_counts(given).values()), given["num_files"])
    most = np.count_nonzero(given["popularity"]) if is_table(given["popularity"]) else num_files
    if given["requests_from"] == "library":
        cause = f"only {most} files can be requested"
    else:
        if given["cache"] is not None:
            lacked = may_be_wanted(given).sum(axis=1)
            most = lacked[lacked > 0].min(initial=asked)  # A device that has all is a server.
        elif given["networks"] is None or not given["networks"].num_files:
            cached = int((1 - given["demand_ratio"] + SHARE_SPREAD) * num_files + 0.5 - 1e-9)
            most = min(most, max(num_files - cached, 0))
        cause = f"a device draws among the files that it lacks, and some lack only {most}"
    if asked <= most:
        return None
    return Doubt(f"requests={asked} is capped, since {cause}", "ask for fewer, or add files")


def _grown_caches(given: Arguments) -> Doubt | None:
    """A warning, if drawn caches of the size that was asked for cannot hold every file."""
    is_given = given["cache"] is not None or (given["networks"] and given["networks"].num_files)
    count, share = given["num_devices"], 1 - given["demand_ratio"]
    if is_given or given["fallback_s"] is not None or count * share > 1 - 1e-9:
        return None
    return Doubt(
        f"The caches hold about {given['num_files'] / count:.3g} files each, and not "
        f"{given['num_files'] * share:.3g}, since every file must be cached somewhere",
        "lower demand_ratio, add devices, or give requests and fallback_s",
    )


def _longer_bursts(given: Arguments) -> Doubt | None:
    """A warning, if some links lose too much for bursts of the length that was asked for."""
    if (slots := given["erasure_burst_slots"]) is None:
        return None
    most, losses = slots / (1 + slots) * (1 + 1e-10), given["erasure_probability"]
    own = np.asarray(uniform_range(losses) or losses)
    count = np.count_nonzero((own > most) & (own < 1))
    if not (count or (given["networks"] and (given["networks"].highest_loss or 0) > most)):
        return None
    links = "Some links lose"
    if is_table(losses):
        links = "One link loses" if count == 1 else f"{count} links lose"
    return Doubt(
        f"{links} over {most:.0%} of the packets, so the bursts there are longer than {slots:g} "
        "slots: the shortest that a loss of p allows, p/(1 − p)",
        "raise erasure_burst_slots, or leave such links out",
    )
