"""Guards on the places that commands write to, so that no earlier work is lost."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from d2d_env.files.versions import Json

_LOCK = ".lock"


def check_output_file(path: Path, suffixes: Sequence[str], overwrite: bool) -> None:
    """Raise now, not after the work, if ``path`` cannot or should not be written."""
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise ValueError(f"{path} must be a file that ends in {' or '.join(suffixes)}")
    if path.exists() and not overwrite:
        raise ValueError(f"{path} exists; add --overwrite, or choose another --out")
    try:
        tempfile.TemporaryFile(
            dir=next(up for up in path.absolute().parents if up.exists())
        ).close()
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def claimed_folder(folder: Path, marker: str) -> Iterator[None]:
    """Hold a folder that is new, empty, or ours by its ``marker`` file, against other processes."""
    from filelock import FileLock, Timeout

    if folder.exists() and not (folder / marker).is_file():
        if not folder.is_dir():
            raise ValueError(f"{folder} is a file; --out takes a folder")
        if any(not entry.name.startswith(".") for entry in folder.iterdir()):
            raise ValueError(f"{folder} holds other files and no {marker}; choose another --out")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise ValueError(f"another clnc-d2d process is working in {folder}") from None
    try:
        yield
    finally:
        lock.release()


def remove_entries(folder: Path, names: Sequence[str]) -> None:
    """Delete what we wrote, by name, and leave whatever else the user keeps there."""
    for path in (folder / name for name in names):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def require_same_settings(folder: Path, saved: Json, now: Json) -> None:
    if found := list(_differences(saved, now)):
        raise ValueError(
            f"{folder} was started with other settings: {'; '.join(found)}. "
            "Repeat them, add --overwrite, or choose another --out"
        )


def _differences(saved: Json, now: Json) -> Iterator[str]:
    for name in {**saved, **now}:
        before, after = saved.get(name), now.get(name)
        if isinstance(before, dict) and isinstance(after, dict):
            yield from (f"{name}: {found}" for found in _differences(before, after))
        elif before != after and max(len(repr(before)), len(repr(after))) > 64:
            yield f"{name} has changed"
        elif before != after:
            was, is_now = ("not given" if side is None else side for side in (before, after))
            yield f"{name} was {was} and is now {is_now}"
