"""Writes that leave the old file or the new one, whenever the process dies."""

import contextlib
import os
import time
import uuid
from pathlib import Path

_WAITS_S = (0.02, 0.1, 0.3, 0.6, 1.0)


class FileHeldError(PermissionError):
    """The file could not be replaced. What it was to hold is in ``unsaved(path)``."""


def unsaved(path: Path) -> Path:
    return path.with_name(f"{path.name}.unsaved")


def write_atomically(path: Path, content: bytes | str) -> None:
    if path.is_symlink():  # The link stays, and what it points to is written.
        path = Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if not (is_replaced := _replace(draft, path)):
            unsaved(path).unlink(missing_ok=True)
            draft.rename(unsaved(path))
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
    if not is_replaced:
        raise FileHeldError(
            f"cannot replace {path}, which another program seems to hold open; close it there. "
            f"The new content is in {unsaved(path).name}"
        )


def _replace(draft: Path, path: Path) -> bool:
    """Windows refuses while a viewer, an indexer or a virus scanner has the old file open."""
    for wait_s in (0, *_WAITS_S):
        time.sleep(wait_s)
        with contextlib.suppress(PermissionError):
            draft.replace(path)
            break
    else:
        return False
    unsaved(path).unlink(missing_ok=True)
    return True
