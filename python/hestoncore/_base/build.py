"""What this installation is, and how it runs on this machine."""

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
