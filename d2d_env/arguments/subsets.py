"""The argument ``random_devices``: a connected choice among the devices of a larger testbed."""

from collections.abc import Callable, Mapping

import numpy as np

from d2d_env.files.sizes import agreed
from d2d_env.runtime.arrays import Array, Flags, Floats
from d2d_env.runtime.reach import possible_links

_TRIES = 30


def check_testbed(
    wanted: int, counts: Mapping[str, int], snr_db: Floats | None, losses: object
) -> None:
    """Raise unless the testbed's parts agree, and are enough to draw devices from.

    ``counts`` has the number of devices that each of the user's arguments gives.
    """
    if wanted > (count := agreed(counts) or 0):
        raise ValueError(
            f"random_devices draws {wanted} of your own devices, and there are {count or 'none'}; "
            "give more of them, or set num_devices instead"
        )
    _candidates(wanted, possible_links(count, snr_db, losses))


def _groups(linked: Array) -> Array:
    """A label for each device, shared by those that reach each other over any number of hops."""
    from scipy.sparse.csgraph import connected_components

    if linked.all():
        return np.zeros(len(linked), int)
    return connected_components(linked, connection="strong")[1]


def _candidates(wanted: int, linked: Array) -> tuple[Array, Array]:
    groups = _groups(linked)
    sizes = np.bincount(groups)[groups]
    if sizes.max() < wanted:
        raise ValueError(
            f"random_devices asks for {wanted}, and at most {sizes.max()} devices all reach each "
            "other; ask for fewer"
        )
    return np.flatnonzero(sizes >= wanted), groups


def draw_devices(
    rng: np.random.Generator,
    wanted: int,
    linked: Flags,
    can_finish: Callable[[Array], bool],
) -> Array:
    """Draw a connected set of devices, in rising order.

    All connected sets are equally likely, unless they are too rare to hit.
    """
    candidates, groups = _candidates(wanted, linked)
    for attempt in range(20 * _TRIES):
        group = np.flatnonzero(groups == groups[rng.choice(candidates)])
        if attempt < _TRIES:
            chosen = np.sort(rng.choice(group, wanted, replace=False))
        else:
            chosen = _grown(rng, wanted, group, linked)
        if can_finish(chosen) and not _groups(linked[np.ix_(chosen, chosen)]).any():
            return chosen
    raise ValueError(
        f"no {wanted} devices were found that are connected and together cache every wanted file; "
        "raise random_devices"
    )


def _grown(rng: np.random.Generator, wanted: int, group: Array, linked: Array) -> Array:
    """Add random neighbours: over links that go both ways, as long as there are any."""
    among = linked[np.ix_(group, group)]
    is_chosen = np.arange(len(group)) == rng.integers(len(group))
    for _ in range(wanted - 1):
        hears = among[is_chosen].any(axis=0) & ~is_chosen
        mutual = hears & among.T[is_chosen].any(axis=0)
        is_chosen[rng.choice(np.flatnonzero(mutual if mutual.any() else hears))] = True
    return group[is_chosen]
