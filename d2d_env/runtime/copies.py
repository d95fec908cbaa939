"""Copies that have the same future, whichever library makes them."""

import io
import pickle
from typing import NamedTuple

import numpy as np

_PLAIN = (np.ndarray, tuple, list, dict, set, bytes, str, int, float, bool, type(None))
_OUR_PACKAGES = ("d2d_env", "agents", "clnc_d2d")


class Packed(NamedTuple):
    content: bytes
    others: list[object]  # What ``content`` only refers to.


class CopiedWhole:
    """A base class for objects whose arrays are copied as one block of bytes.

    Kernels write into arrays that several records share. Joblib would give each record its own, and
    both it and Dask may hand them over as read-only maps.
    """

    def __getstate__(self) -> Packed:
        packer = _Packer(content := io.BytesIO())
        packer.dump(vars(self))
        return Packed(content.getvalue(), packer.others)

    def __setstate__(self, state: Packed | dict[str, object]) -> None:
        """A pickle of an earlier release has the attributes themselves."""
        vars(self).update(state if isinstance(state, dict) else _Unpacker(state).load())


class _Packer(pickle.Pickler):
    """A pickler for arrays, and our records of them.

    Whatever else there is, such as a user's function, is left to the library that makes the copy.
    """

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.others: list[object] = []

    def persistent_id(self, value: object) -> int | None:
        kind = type(value)
        is_ours = kind.__module__.partition(".")[0] in _OUR_PACKAGES
        copies_itself = hasattr(kind, "__setstate__") or hasattr(kind, "__deepcopy__")
        if kind in _PLAIN or (is_ours and not copies_itself):
            return None
        self.others.append(value)
        return len(self.others) - 1


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: Packed) -> None:
        super().__init__(io.BytesIO(packed.content))
        self._others = packed.others

    def persistent_load(self, place: int) -> object:
        return self._others[place]
