"""Names for the types of arrays, and of the records that kernels take."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Flags = NDArray[np.bool_]
Marks = NDArray[np.int8]  # 0 or 1, such as whether a device has a file.
Bytes = NDArray[np.uint8]  # Elements of GF(256).
Bitsets = NDArray[np.int64]  # A row of 64-bit words for each device, with a bit for each file.
Array = NDArray[Any]  # Of any of these kinds, as the entries of an observation are.
Info = dict[str, Any]  # Gymnasium's: arrays, numbers and flags by name.
Observation = Mapping[str, Array]

Record = TypeVar("Record", bound=tuple[object, ...])
# A named tuple without its names, which numba recognises twice as fast. The kernel puts them back.
Plain = Annotated[Record, "as a plain tuple"]


def plain(record: Record) -> Plain[Record]:
    return cast(Record, record[:])


def not_literal(value: int) -> int:
    """A constant for kernels. For a literal, numba would compile a second copy of each callee."""
    return cast(int, np.int64(value))
