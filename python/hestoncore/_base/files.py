"""Writing a file whole or not at all."""

from __future__ import annotations

import fcntl
import os
import secrets
import stat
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
        unnamed = _unnamed_in(target.parent)
        with draft.open("xb") if unnamed is None else os.fdopen(unnamed, "wb") as file:
            with suppress(FileNotFoundError):
                os.fchmod(file.fileno(), stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
            if unnamed is not None:
                # With a descriptor for the folder, the link is followed.
                os.link(f"/proc/self/fd/{unnamed}", draft, src_dir_fd=unnamed)
        draft.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def alone_with(path: Place, folder: Path) -> Iterator[None]:
    """Refuse to go on while another process is in such a block. It locks the file's own folder."""
    check_writable(path)
    folder.mkdir(exist_ok=True)
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            # The system lets go when the process ends, however it does.
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_alone = os.path.samestat(os.fstat(handle), folder.stat())
        except (BlockingIOError, FileNotFoundError):
            is_alone = False
        if not is_alone:
            raise InputError(
                f"another run is using {os.fspath(path)!r}; try again when it has ended"
            )
        try:
            yield
        finally:
            with suppress(OSError):
                folder.rmdir()  # If it is empty.
    finally:
        os.close(handle)


def _unnamed_in(folder: Path) -> int | None:
    """Open a file that has no name yet, so that a killed process leaves nothing. Linux can."""
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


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
