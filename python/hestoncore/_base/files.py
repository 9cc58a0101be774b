"""Writing a file whole or not at all."""

from __future__ import annotations

import fcntl
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeAlias

from hestoncore._base.errors import InputError

Place: TypeAlias = str | os.PathLike[str]


def check_writable(path: Place) -> Path:
    """Return the file that `path` leads to, having shown that it can be written."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be text or a Path, but is a {type(path).__name__}")
    try:
        target = Path(path).expanduser().resolve()
        if os.fspath(path).endswith(os.sep) or (target.exists() and not target.is_file()):
            raise ValueError("it is a folder or a device")
        if not target.parent.is_dir():
            raise ValueError("its folder does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise ValueError("it is read-only")
        probe = _beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot write {os.fspath(path)!r}: {cause}") from None
    return target


@contextmanager
def replacing(path: Place) -> Iterator[IO[bytes]]:
    """Open a new file that takes the place of `path` only once it is complete and on disk."""
    target = check_writable(path)
    draft = _beside(target)
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def alone_with(path: Place) -> Iterator[None]:
    """Refuse to go on while another process is in such a block for the same file."""
    target = check_writable(path)
    with target.with_name(f".{target.name}.lock").open("a") as file:
        try:
            # The system lets go when the process ends, however it does.
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another run is using {os.fspath(path)!r}; try again when it has ended"
            ) from None
        yield


def _beside(target: Path) -> Path:
    return target.with_name(f".hestoncore-{secrets.token_hex(8)}.tmp")


def _sync_folder(folder: Path) -> None:
    """Put the new name on disk too. Some file systems cannot, and the file is whole either way."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
