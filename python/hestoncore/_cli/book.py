"""The command that reports the risk of a book."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import hestoncore as hc
from hestoncore._cli import options
from hestoncore._cli.advice import for_the_shell
from hestoncore._cli.help import Sectioned
from hestoncore._morning.result import write_report

#: The exit status of --fail-on-limit. One is an error's, and two a wrong flag's.
_LIMIT_PASSED = 3


def _figure_or_file(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text


def _repeated(flag: str, metavar: str, text: str) -> options.Decorator:
    return click.option(flag, metavar=metavar, multiple=True, help=f"{text} May be repeated.")


@click.command(cls=Sectioned)
@click.argument("prices")
@click.option(
    "--positions",
    metavar="FILE",
    required=True,
    help="A broker's export, or any table of names with shares or amounts. Short is negative.",
)
@click.option("--state", metavar="FILE", help="Keep the book here, and go on from it next time.")
@click.option("--base", metavar="CODE", help="The currency of the figures, such as USD.")
@_repeated("--by", "COLUMN", "Split the figures so.")
@click.option("--horizon", multiple=True, default=(1, 10), help="Steps ahead. May be repeated.")
@click.option("--paths", default=100_000, help="Scenarios.")
@click.option("--backtest", default=250, help="How many of the last steps to test. 0 for none.")
@click.option(
    "--actual",
    metavar="PROFIT|FILE",
    type=_figure_or_file,
    help="The desk's own profit: the last step's, or by date.",
)
@_repeated("--chain", "[NAME=]FILE", "Today's option quotes, or their saved calibration.")
@click.option("--limits", metavar="FILE", help="A table of measure, by, name and limit.")
@click.option("--fail-on-limit", is_flag=True, help="Exit with 3 if one is passed.")
@click.option("--what-if", metavar="FILE", help="Other positions, to compare with those held.")
@click.option(
    "--replay", metavar="DATE:DATE", help="Value the positions under that period's moves."
)
@_repeated("--stress", "NAME=MOVE", "Such as SPY=-10%.")
@_repeated("--scenario", "NAME:MOVES", "Such as crash:SPY=-10%,VIX=80%, or NAME:DATE:DATE.")
@options.reading
@options.known
@options.holding
@options.grouped(
    "settings",
    model=options.best_model,
    dt=options.dt,
    priors=options.priors,
    seed=options.seed,
    threads=options.threads,
    progress=options.progress,
)
@options.scheduler
@options.config
@options.report
@click.option("--export", metavar="FILE", help="Write the book for C++.")
@click.option("--export-positions", metavar="FILE", help="Write the positions for C++.")
@options.as_json
def book(
    reading: dict[str, Any],
    known: dict[str, Any],
    holding: dict[str, Any],
    settings: dict[str, Any],
    report: str | None,
    export: str | None,
    export_positions: str | None,
    as_json: bool,
    fail_on_limit: bool,
    **own: Any,
) -> None:
    """Print the risk of positions, from a wide or long file of PRICES or a folder of files."""
    files = [own[k] for k in ("positions", "what_if", "limits", "actual")]
    inputs = [x for x in (*files, *own["chain"], *known.values()) if isinstance(x, str)]
    options.check_outputs(
        own["prices"], own["state"], report, export, export_positions, inputs=inputs
    )
    options.check_report(report)
    if own["limits"] is None:
        options.refuse_given(["fail_on_limit"], "without --limits")
    if own["state"] is not None and Path(own["state"]).expanduser().exists():
        # A saved book has its own, which only the command line itself may contradict.
        unsaid = {"model", "dt", "seed"} - options.typed().keys()
        settings = {k: x for k, x in settings.items() if k not in unsaid}
    reading["columns"] = dict(options.stated(reading.get("columns", ())))

    today = hc.morning(**own, **reading, **known, **holding, **settings)
    click.echo(json.dumps(today.to_dict(), indent=1) if as_json else today)
    if report is not None:
        write_report(today, report, f"The risk of {Path(own['positions']).name}", for_the_shell)
    for write, path in ((today.book.export, export), (today.export_positions, export_positions)):
        if path is not None:
            write(path)
    if fail_on_limit and today.limits["is_passed"].any():
        click.get_current_context().exit(_LIMIT_PASSED)
