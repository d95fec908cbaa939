"""Checks that a user's own caches, requests and links let every wanted file arrive.

``given`` holds all arguments of a scenario, with its matrices read.
"""

import warnings

import numpy as np

from d2d_env.files.reading import listed
from d2d_env.files.sizes import Arguments, agreed, device_counts, file_counts, is_table
from d2d_env.runtime.arrays import Flags
from d2d_env.runtime.reach import possible_links, reachability

FALLBACK = "give fallback_s, the time in which a base station sends a missed request"
BOTH_WAYS = "list each link both ways, as :mirror=true after a file's name does"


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
        cure = f", or {FALLBACK}" if has_requests else ""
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
    cure = "add links" if (linked & linked.T).sum() > count else BOTH_WAYS
    if given["wants"] is not None or given["requests"]:
        cure += f", {FALLBACK}"
    raise ValueError(
        f"missing links cut off {listed(apart, 30)}, so {next(problems)}; keep the others with "
        f"devices, draw connected ones with random_devices, {cure}, or give a cache that needs none"
    )
