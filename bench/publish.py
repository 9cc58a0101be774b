"""Writing results into the manual."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import hestoncore as hc

DOCS = Path(__file__).parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page: str, name: str, text: str) -> None:
    """Replace what stands between ``<!-- name -->`` and the next ``<!-- end -->``."""
    print(f"{name}\n{text}\n", flush=True)
    path = DOCS / page
    pattern = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
    new, count = re.subn(
        pattern, lambda found: f"{found[1]}{text}\n{found[2]}", path.read_text(), flags=re.DOTALL
    )
    if count != 1:
        raise LookupError(f"{path} has no block named {name!r}")
    path.write_text(new)


def machine() -> str:
    info = hc.build_info()
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{cpu[1] if cpu else platform.machine()}, {os.cpu_count()} cores, {info.instruction_set}, "
        f"{info.compiler}, Python {platform.python_version()}"
    )
