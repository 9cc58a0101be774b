"""The command that calibrates to option quotes."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import click

import hestoncore as hc
from hestoncore._base import archive
from hestoncore._base.files import replacing
from hestoncore._base.tabular import summary_csv
from hestoncore._cli import options
from hestoncore._cli.advice import for_the_shell
from hestoncore._fit.known_files import Known
from hestoncore._options.calibration.calibrate import MODELS
from hestoncore._options.calibration.result import calibrated_of
from hestoncore._options.chains.quotes import EXERCISES
from hestoncore._options.tables import record

_chain = options.grouped(
    "chain",
    date=click.option("--date", metavar="DATE", help="Of the quotes, if the file lacks it."),
    spot=click.option("--spot", type=float, help="The underlying's price, likewise."),
    expiry=click.option("--expiry", metavar="DATE", help="Likewise."),
    rate=click.option("--rate", type=float, help="Such as 0.04. By default, from parity."),
    exercise=click.option("--exercise", type=click.Choice(EXERCISES)),
    **{
        k: options.READING[k]
        for k in ("columns", "date_order", "decimal", "encoding", "sheet", "ticker")
    },
)
_settings = options.grouped(
    "settings",
    model=click.option("--model", type=click.Choice(MODELS), default="heston"),
    factors=click.option("--factors", default=1, help="Of variance: 1 or 2."),
    priors=click.option("--priors", type=click.UNPROCESSED, hidden=True),
    draws=click.option("--draws", type=int, help="For the intervals. 0 gives the best fit alone."),
    seed=options.seed,
    threads=options.threads,
    progress=options.progress,
)


def present(
    found: hc.Calibration, as_json: bool, report: str | None, title: str | None = None
) -> None:
    """Print a calibration, and write any report."""
    click.echo(
        json.dumps(record(calibrated_of(found)), indent=1) if as_json else for_the_shell(str(found))
    )
    if report is not None:
        found.report(report, title=title)


def _history(path: str, events: str | None, chain: Any, settings: dict[str, Any]) -> Any:
    if archive.is_saved(path):
        options.refuse_given(["events"], "to a saved fit")
        return hc.load(path)
    own = {k: x for k, x in settings.items() if k in ("seed", "threads", "progress")}
    known = Known(
        {} if events is None else {"events": events}, {"end": f"{chain['date'].min():%F}"}
    )
    prices, own = known.one_asset(path, own | {"model": "heston", "method": "continuous"})
    return hc.fit(prices, **own)


@click.command()
@click.argument("file")
@click.option("--prices", metavar="FILE", help="The asset's price history, or a saved fit of it.")
@click.option("--events", metavar="FILE", help="Dates of its earnings, past and coming.")
@click.option("--previous", metavar="SAVED", help="An earlier day's calibration.")
@_settings
@_chain
@options.config
@click.option("--save", metavar="FILE", help="Keep the whole calibration.")
@click.option("--export", metavar="FILE", help="Write the pricer for C++.")
@click.option("--output", metavar="FILE", help="For many days: the CSV. By default, it is printed.")
@options.report
@options.plot
@options.as_json
def calibrate(
    file: str,
    prices: str | None,
    events: str | None,
    previous: str | None,
    settings: dict[str, Any],
    chain: dict[str, Any],
    as_json: bool,
    **outputs: str | None,
) -> None:
    """Fit the option quotes in FILE. Many days give a table of parameters."""
    options.check_outputs(file, *outputs.values(), inputs=filter(None, (prices, events)))
    options.check_report(outputs["report"])
    options.check_picture(outputs["plot"])
    if prices is None:
        options.refuse_given(["events"], "without --prices")
    chain["columns"] = dict(options.stated(chain.get("columns", ())))
    quotes = hc.read_chain(file, **chain)
    if quotes["date"].dt.date.nunique() > 1:
        options.refuse_given(["save", "export", "report", "plot"], "to a chain of many days")
    else:
        options.refuse_given(["output"], "to one day's chain")
    history = None if prices is None else _history(prices, events, quotes, settings)
    earlier = None if previous is None else hc.load(previous)
    found = hc.calibrate(quotes, history=history, previous=earlier, **settings)
    if not isinstance(found, hc.Calibration):
        text = (
            found.reset_index().to_json(orient="records", date_format="iso", indent=1)
            if as_json
            else summary_csv(found.set_axis(found.index.strftime("%F")))
        )
        if outputs["output"] is None:
            sys.stdout.write(text)
        else:
            with replacing(outputs["output"]) as written:
                written.write(text.encode())
        return
    for write, path in ((found.save, outputs["save"]), (found.export, outputs["export"])):
        if path is not None:
            write(path)
    present(found, as_json, outputs["report"], None if file == "-" else Path(file).name)
    options.write_picture(found, outputs["plot"])
