"""A progress bar on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from hestoncore._base.lazy import imported
from hestoncore._base.words import printable

#: Takes what is being done and, if known, the fraction of it that is finished.
Report: TypeAlias = Callable[[str, float | None], None]


@contextmanager
def progress_bar(enabled: bool | None) -> Iterator[Report]:
    """Show a bar that vanishes at the end. None shows it only on a terminal."""
    if enabled is None:
        enabled = sys.stderr is not None and sys.stderr.isatty()
    if not enabled:
        yield lambda stage, fraction: None
        return

    rich, console = imported("rich.progress"), imported("rich.console").Console(stderr=True)
    text = rich.TextColumn("{task.description}", markup=False)
    columns = rich.SpinnerColumn(), rich.BarColumn(20), rich.TimeElapsedColumn(), text
    with rich.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        # A task that reaches its total stops its clock, so the bar stops just short.
        yield lambda stage, fraction: bar.update(
            task, description=printable(stage), completed=min(fraction or 0, 0.99)
        )
