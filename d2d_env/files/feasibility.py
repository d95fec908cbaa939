"""Checks that a user's own caches, requests and links let every wanted file arrive.

``given`` holds all arguments of a scenario, with its matrices read.
"""

import warnings
from typing import NamedTuple

import numpy as np

from d2d_env.files.layouts.losses import uniform_range
from d2d_env.files.reading import listed
from d2d_env.files.sizes import Arguments, agreed, device_counts, file_counts, is_table
from d2d_env.runtime.arrays import Flags
from d2d_env.runtime.limits import SHARE_SPREAD
from d2d_env.runtime.reach import possible_links, reachability

WANTS_AND_REQUESTS = "give wants or requests, not both"
_FALLBACK = "give fallback_s, the time in which a base station sends a missed request"


class Doubt(NamedTuple):
    """Something that is played otherwise than it was asked for. Results carry it as a note."""

    fact: str
    cure: str

    def __str__(self) -> str:
        return f"{self.fact}; {self.cure}."


def doubts_of(given: Arguments) -> list[Doubt]:
    return list(filter(None, [capped_requests(given), _grown_caches(given), _longer_bursts(given)]))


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
        raise ValueError(f"d2d_range_m turns far requests into misses; {_FALLBACK}")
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


def may_be_wanted(given: Arguments) -> Flags:
    """N×F: the files that a device lacks, and that some episode has it want."""
    cache = given["cache"]
    if given["wants"] is not None:
        return given["wants"] > cache
    lacks = cache == 0
    if not given["requests"]:
        return lacks
    if is_table(given["popularity"]):
        lacks &= np.array(given["popularity"]) > 0
    return lacks if given["requests_from"] == "library" else lacks & cache.any(axis=0)


def check_demand(
    given: Arguments, label: str = "cache", warns: bool = True, is_one_of_many: bool = False
) -> None:
    """Raise if a wanted file is cached nowhere, or if no episode has anything to send."""
    cache, wants = given["cache"], given["wants"]
    has_requests = wants is not None or bool(given["requests"])
    has_fallback = has_requests and given["fallback_s"] is not None
    if wants is not None and not wants.any() and not is_one_of_many:
        raise ValueError("wants is 0 everywhere, so nothing is left to send")
    if cache is None:
        return
    agreed(file_counts(given), "files")
    agreed(device_counts({"cache": cache, "wants": wants}))
    wanted, is_orphan = may_be_wanted(given), ~cache.any(axis=0)
    if not has_fallback and (lost := np.argwhere((wanted & is_orphan).T)).size:
        file, device = lost[0]
        name = f" ({listed([given['file_names'][file]])})" if given["file_names"] else ""
        who = "" if wants is None else f", which device {_names(given)[device]} wants"
        cure = f", or {_FALLBACK}" if has_requests else ""
        raise ValueError(
            f"{label}: nobody caches file {file}{name}{who}; give it to some device{cure}"
        )
    is_from_library = given["requests_from"] == "library"
    may_be_idle = has_fallback or is_from_library or (is_one_of_many and has_requests)
    if not (wanted.any() or may_be_idle):
        files = "file" if wants is None else "file that it wants"
        raise ValueError(f"{label}: every device has every {files}, so nothing is left to send")
    if given["requests"] and not is_from_library and is_orphan.any() and warns:
        warnings.warn(
            f"{label}: files that nobody caches are never requested, which flatters a placement "
            'that leaves some out; set requests_from="library" and fallback_s',
            stacklevel=2,
        )


def _names(given: Arguments) -> list[str]:
    count = max(device_counts(given).values())
    return [listed([name]) for name in given["device_names"] or map(str, range(count))]


def check_reachable(given: Arguments) -> None:
    """Raise if missing links keep a wanted file from its device for ever."""
    has_links = given["snr_db"] is not None or is_table(given["erasure_probability"])
    if given["fallback_s"] is not None or not has_links:
        return
    count = max(device_counts(given).values())
    linked = possible_links(count, given["snr_db"], given["erasure_probability"])
    if linked.all():
        return
    reaches, names, cache = reachability(linked), _names(given), given["cache"]
    if cache is None:  # A drawn cache may put a file at any one device.
        lost = ~reaches if given["wants"] is None else ~reaches & given["wants"].any(axis=1)
        problems = (
            f"files can never reach device {names[listener]} from device {names[sender]}"
            for sender, listener in np.argwhere(lost)
        )
    else:
        lost = may_be_wanted(given) & ~(reaches.T @ (cache > 0))
        problems = (
            f"file {file} can never reach device {names[device]}"
            for device, file in np.argwhere(lost)
        )
    if not lost.any():
        return
    both_ways = reaches & reaches.T
    apart = [names[device] for device in np.flatnonzero(~both_ways[both_ways.sum(1).argmax()])]
    cure = "add links" if (linked & linked.T).sum() > count else "list each link both ways"
    if given["wants"] is not None or given["requests"]:
        cure += f", {_FALLBACK}"
    raise ValueError(
        f"missing links cut off {listed(apart, 30)}, so {next(problems)}; keep the others with "
        f"devices, draw connected ones with random_devices, {cure}, or give a cache that needs none"
    )
