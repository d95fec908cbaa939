"""``networks="mesh(0.25)"``: a partly connected network, in which packets collide.

A link has 0 dB, which just carries a rate of 1. So a packet at that rate arrives only at full
power, and only if no other neighbour of its listener sends.
"""

import re
from dataclasses import dataclass

import numpy as np

from d2d_env.runtime.arrays import Floats
from d2d_env.runtime.reach import reachability

_SIDE_M = 100
_TRIES = 5000


def is_mesh_law(given: object) -> bool:
    return isinstance(given, str) and given.startswith("mesh(")


@dataclass(frozen=True)
class Mesh:
    """Devices at random places in a square, with links between the nearest pairs."""

    share: float  # Of all pairs.
    num_devices: int

    def __str__(self) -> str:
        return f"mesh({np.format_float_positional(self.share, trim='-')})"

    @property
    def num_links(self) -> int:
        return round(self.share * self.num_devices * (self.num_devices - 1) / 2)

    def __call__(self, rng: np.random.Generator) -> dict[str, Floats]:
        """The places are drawn again until the graph is connected."""
        first, second = np.triu_indices(self.num_devices, 1)
        for _ in range(_TRIES):
            places_m = rng.uniform(0, _SIDE_M, (self.num_devices, 2))
            nearest = np.hypot(*(places_m[first] - places_m[second]).T).argsort()[: self.num_links]
            linked = np.zeros((self.num_devices,) * 2, bool)
            linked[first[nearest], second[nearest]] = linked[second[nearest], first[nearest]] = True
            if linked.any(axis=0).all() and reachability(linked).all():
                return {"positions_m": places_m, "snr_db": np.where(linked, 0.0, -np.inf)}
        raise ValueError(f"none of {_TRIES} graphs was connected; raise the share of {self}")


def mesh_of(law: str, num_devices: int) -> Mesh:
    found = re.fullmatch(r"mesh\(\s*(\d+\.?\d*|\.\d+)\s*\)", law)
    if found is None or float(found[1]) > 1:
        raise ValueError(f"networks must be like mesh(0.25), with a share up to 1; got {law!r}")
    if (mesh := Mesh(float(found[1]), num_devices)).num_links < num_devices - 1:
        raise ValueError(
            f"{mesh} has {mesh.num_links} links, which cannot connect {num_devices} devices; give "
            f'networks="mesh(SHARE)" with a share above {2 / num_devices:.2g}'
        )
    return mesh
