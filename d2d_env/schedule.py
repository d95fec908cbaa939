"""One slot's decision with named fields, and its place in the action vector."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from d2d_env.runtime.arrays import Array, Floats
from d2d_env.runtime.limits import MAX_CAPACITY

# The vector is N levels, N·F files, then these two.
RATE_ENTRY, RLNC_ENTRY = -2, -1


def action_size(num_devices: int, num_files: int) -> int:
    return num_devices + num_devices * num_files + 2


def listening_level(priority: Any) -> Any:
    """The action entry of a device that listens with this priority."""
    return -(np.log2(priority) / 4 + 0.5)


def listening_priority(level: Any) -> Any:
    """4^(2|level| − 1): the priority of a listener with this action entry."""
    return 2.0 ** (4.0 * abs(level) - 2.0)


@dataclass(eq=False)
class Schedule:
    """The decision for one slot. ``env.step`` takes it as it is, or as ``to_action()``.

    Attributes:
        power: N shares of full power; 0 listens.
        files: N×F, true for the files in each device's XOR. An empty row is left to the env.
        rate: The common rate in bit/s/Hz, or None to leave it to the env.
        rlnc: Send random GF(256) combinations in place of XORs.
        priority: N weights from 1/4 to 4, for listeners in the env's own choices. None is all 1.

    Example:
        >>> schedule = Schedule.idle(num_devices=3, num_files=2)
        >>> schedule.power[0] = 0.5  # Device 0 sends. The env picks its XOR and the rate.
        >>> schedule.to_action().shape
        (11,)
    """

    power: Floats
    files: Array
    rate: float | None = None
    rlnc: bool = False
    priority: Array | None = None

    @classmethod
    def idle(cls, num_devices: int, num_files: int) -> Self:
        """A slot in which everybody listens.

        Args:
            num_devices: N.
            num_files: F.

        Returns:
            A schedule to fill in.
        """
        return cls(np.zeros(num_devices), np.zeros((num_devices, num_files), bool))

    @classmethod
    def from_action(cls, action: ArrayLike, num_devices: int, num_files: int) -> Self:
        """Read a vector of the ``"schedule"`` space.

        Args:
            action: N + N·F + 2 numbers.
            num_devices: N.
            num_files: F.

        Returns:
            Its fields.

        Raises:
            ValueError: For another shape, a NaN or an infinity.
        """
        vector, size = np.asarray(action, np.float64), action_size(num_devices, num_files)
        if vector.shape != (size,) or not np.isfinite(vector).all():
            raise ValueError(f"the action must be {size} finite numbers; got shape {vector.shape}")
        vector = vector.clip(-1, 1)
        levels, rate = vector[:num_devices], float(vector[RATE_ENTRY]) * MAX_CAPACITY
        return cls(
            power=levels.clip(min=0),
            files=vector[num_devices:RATE_ENTRY].reshape(num_devices, num_files) > 0,
            rate=rate if rate > 0 else None,
            rlnc=bool(vector[RLNC_ENTRY] > 0),
            priority=np.where(levels > 0, 1.0, listening_priority(levels)),
        )

    def to_action(self) -> Array:
        """Turn the schedule into an action of the ``"schedule"`` space.

        Returns:
            N + N·F + 2 numbers from -1 to 1, in float32.

        Raises:
            ValueError: If the shapes disagree, or a field is out of its range.
        """
        power, files = np.asarray(self.power, np.float64), np.asarray(self.files)
        priority = np.ones_like(power) if self.priority is None else np.asarray(self.priority)
        if files.ndim != 2 or not power.shape == priority.shape == files.shape[:1]:
            shapes = f"{power.shape}, {files.shape} and {priority.shape}"
            raise ValueError(f"power, files and priority must be N, N×F and N; got {shapes}")
        if not (power.min() >= 0 and power.max() <= 1):
            raise ValueError(f"power must be from 0 to 1; got {power}")
        if not (priority.min() >= 0.25 and priority.max() <= 4):
            raise ValueError(f"priority must be from 0.25 to 4; got {priority}")
        if self.rate is not None and not 0 < self.rate <= MAX_CAPACITY:
            raise ValueError(f"rate must be above 0 and at most 32, or None; got {self.rate}")
        action = np.empty(action_size(*files.shape), np.float32)
        action[: len(power)] = np.where(power > 0, power, listening_level(priority))
        action[len(power) : RATE_ENTRY] = np.where(files.ravel() > 0, 1, -1)
        action[RATE_ENTRY] = -1 if self.rate is None else self.rate / MAX_CAPACITY
        action[RLNC_ENTRY] = 1 if self.rlnc else -1
        return action

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self.to_action(), dtype)
