"""The command that fits many assets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import click

import hestoncore as hc
from hestoncore._base.errors import InputError, optional_import
from hestoncore._cli import options
from hestoncore._data.reading.prices import open_table
from hestoncore._views.tables import summary_csv

_SUFFIXES = ".csv", ".tsv", ".txt", ".gz", ".zip", ".xlsx", ".xls", ".ods"
_CONNECT_SECONDS = 10


class _Assets(Mapping[str, Any]):
    """Prices that are read when their turn comes, so that a fault costs only its own asset."""

    def __init__(self, readers: dict[str, Callable[[], Any]]) -> None:
        self._readers = readers

    def __getitem__(self, name: str) -> Any:
        return self._readers[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)


def _assets(source: str, reading: dict[str, Any]) -> _Assets:
    if Path(source).is_dir():
        files = [
            path
            for path in sorted(Path(source).iterdir())
            if path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))
        ]
        stems = {path: Path(path.name.removesuffix(".gz")).stem for path in files}
        counts = Counter(stems.values())
        names = {path: stem if counts[stem] == 1 else path.name for path, stem in stems.items()}
        return _Assets({names[path]: partial(hc.read_prices, path, **reading) for path in files})
    column = reading.pop("column", None)
    with open_table(source, **reading) as table:
        return _Assets({table.names[j]: partial(table.prices, j) for j in table.assets(column)})


@click.command("fit-many")
@click.argument("source")
@options.reading
@options.fitting
@options.config
@click.option("--output", metavar="FOLDER", help="Save each fit here, and skip those that are.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
def fit_many(
    source: str,
    reading: dict[str, Any],
    settings: dict[str, Any],
    output: str | None,
    scheduler: str | None,
) -> None:
    """Fit each column of the file SOURCE, or each file in the folder, and print a CSV summary."""
    if output is not None:
        folder, origin = Path(output).resolve(), Path(source).resolve()
        if origin in (folder, folder / "summary.csv"):
            raise InputError("the output folder must be apart from the prices")
    assets = _assets(source, reading)
    with ExitStack() as stack:
        client = None
        if scheduler is not None:
            distributed = optional_import("distributed", "--scheduler", "dask")
            try:
                client = stack.enter_context(
                    distributed.Client(scheduler, timeout=_CONNECT_SECONDS)
                )
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach the scheduler {scheduler!r}: {error}") from None
        result = hc.fit_many(assets, executor=client, output=output, **settings)
    click.echo(summary_csv(result.summary()), nl=False)
    if result.errors:
        raise SystemExit(1)
