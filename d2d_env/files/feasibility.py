"""Checks that a user's own caches, requests and links let every wanted file arrive.

``given`` holds all arguments of a scenario, with its matrices read.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from d2d_env.files.reading import Names, listed
from d2d_env.files.sizes import agreed, device_counts, file_counts
from d2d_env.runtime.arrays import Array


def check_requests(given: Mapping[str, Any]) -> None:
    if given["requests"] and given["wants"] is not None:
        raise ValueError("give wants or requests, not both")
    if given["popularity"] and not given["requests"]:
        warnings.warn("popularity has no effect without requests", stacklevel=3)


def may_be_wanted(cache: Array, wants: Array | None, requests: int | None) -> Array:
    """N×F: the files that a device lacks, and that some episode has it want."""
    if wants is not None:
        return wants > cache
    return (cache == 0) & cache.any(axis=0) if requests else cache == 0


def check_demand(
    given: Mapping[str, Any], label: str = "cache", file_names: Names = (), warns: bool = True
) -> None:
    """Raise if a wanted file is cached nowhere, or if nothing is left to send."""
    cache, wants = given["cache"], given["wants"]
    if wants is not None and not wants.any():
        raise ValueError("wants is 0 everywhere, so nothing is left to send")
    if cache is None:
        return
    agreed(file_counts(given), "files")
    agreed(device_counts({"cache": cache, "wants": wants}))
    wanted, is_orphan = may_be_wanted(cache, wants, given["requests"]), ~cache.any(axis=0)
    if (lost := np.argwhere((wanted & is_orphan).T)).size:
        file, device = lost[0]
        name = f" ({listed([file_names[file]])})" if file_names else ""
        who = "" if wants is None else f", which device {_names(given)[device]} wants"
        raise ValueError(f"{label}: nobody caches file {file}{name}{who}; give it to some device")
    if not wanted.any():
        files = "file" if wants is None else "file that it wants"
        raise ValueError(f"{label}: every device has every {files}, so nothing is left to send")
    if given["requests"] and is_orphan.any() and warns:
        warnings.warn(
            f"{label}: files that nobody caches are never requested, which flatters a placement "
            "that leaves some out; cache each file somewhere, or give wants",
            stacklevel=2,
        )


def _names(given: Mapping[str, Any]) -> list[str]:
    count = max(device_counts(given).values())
    return [listed([name]) for name in given["device_names"] or map(str, range(count))]


def check_reachable(given: Mapping[str, Any]) -> None:
    """Raise if missing links keep a wanted file from its device for ever."""
    if (snr_db := given["snr_db"]) is None:
        return
    num_devices, cache = snr_db.shape[-1], given["cache"]
    linked = np.isfinite(snr_db).reshape(-1, num_devices, num_devices).any(axis=0)
    if linked.all():
        return
    from scipy.sparse.csgraph import shortest_path

    reaches, names = np.isfinite(shortest_path(linked, unweighted=True)), _names(given)
    if cache is None:  # A drawn cache may put a file at any one device.
        lost = ~reaches if given["wants"] is None else ~reaches & given["wants"].any(axis=1)
        problems = (
            f"files can never reach device {names[listener]} from device {names[sender]}"
            for sender, listener in np.argwhere(lost)
        )
    else:
        lost = may_be_wanted(cache, given["wants"], given["requests"]) & ~(reaches.T @ (cache > 0))
        problems = (
            f"file {file} can never reach device {names[device]}"
            for device, file in np.argwhere(lost)
        )
    if not lost.any():
        return
    both_ways = reaches & reaches.T
    apart = [names[device] for device in np.flatnonzero(~both_ways[both_ways.sum(1).argmax()])]
    cure = "add links" if (linked & linked.T).sum() > num_devices else "list each link both ways"
    raise ValueError(
        f"missing links cut off {listed(apart, 30)}, so {next(problems)}; keep the others with "
        f"devices, draw connected ones with random_devices, {cure}, or give a cache that needs none"
    )
