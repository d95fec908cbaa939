"""Names for the array types in signatures."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Observation = Mapping[str, Array]
