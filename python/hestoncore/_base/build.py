"""What this installation is, and how it runs on this machine."""

import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from hestoncore import _core

__version__: str = _core.version


class BuildInfo(NamedTuple):
    """The result of `build_info`."""

    version: str
    instruction_set: str
    instruction_sets: tuple[str, ...]
    threads: int
    openmp: bool
    compiler: str


def build_info() -> BuildInfo:
    """Name the instruction set, the default thread count and the compiler in use.

    `instruction_sets` lists those that this CPU can run. Setting the environment variable
    ``HESTONCORE_ISA`` to one of them, before the first computation, forces it.
    """
    return BuildInfo(version=__version__, **_core.build_info())


@cache
def code_digest() -> str:
    """Hash the installed code, which tells apart two builds with one version number."""
    files = [*sorted(Path(__file__).parents[1].rglob("*.py")), Path(_core.__file__)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
