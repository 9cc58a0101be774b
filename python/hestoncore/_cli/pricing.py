"""The command that prices options."""

from __future__ import annotations

from typing import Any

import click

import hestoncore as hc
from hestoncore._cli import options
from hestoncore._options.pricer import FACTOR, JUMPS
from hestoncore._options.tables import price_table, price_text


def _dated(text: str) -> tuple[float, float]:
    days, _, amount = text.partition(":")
    try:
        return float(days) / 365, float(amount)
    except ValueError:
        raise ValueError(f"{text!r} is not like 45:0.8") from None


_parameters = options.grouped(
    "parameters",
    spot=click.option("--spot", type=float, help="The underlying's price."),
    **{
        name: click.option(f"--{name}", type=float, multiple=True, help="One for each factor.")
        for name in FACTOR
    },
    **{name: click.option("--" + name.replace("_", "-"), type=float) for name in JUMPS},
)
_market = options.grouped(
    "market",
    rate=click.option("--rate", type=float, help="Yearly, and continuous: 0.04 is 4%."),
    dividend=click.option("--dividend", type=float, help="The dividend yield, likewise."),
    cash_dividends=click.option(
        "--cash-dividend",
        "cash_dividends",
        type=_dated,
        multiple=True,
        metavar="DAYS:AMOUNT",
        help="Days to the ex-date. May be repeated.",
    ),
    variance_premium=click.option(
        "--variance-premium", type=float, help="For a saved fit. Below zero, options are dearer."
    ),
)


def _pricer(saved: str | None, parameters: dict[str, Any], market: dict[str, Any]) -> hc.Pricer:
    if saved is None:
        options.refuse_given(["variance_premium"], "to given parameters")
        if lacking := [f"--{x}" for x in ("spot", *FACTOR) if x not in parameters]:
            raise hc.InputError(f"name a saved fit, or give {', '.join(lacking)}")
        return hc.Pricer(**parameters, **market)
    options.refuse_given(list(parameters), "to a saved file")
    source = hc.load(saved)
    if isinstance(source, hc.Calibration):
        options.refuse_given(list(market), "to a calibration, which has its own forwards")
        return source.pricer
    if not isinstance(source, hc.Fit | hc.Tracker):
        raise hc.InputError(
            f"{saved!r} holds a {type(source).__name__}, and no fit, tracker or calibration"
        )
    if "rate" not in market:
        raise hc.InputError("prices say nothing of interest, so give `rate`, such as 0.04")
    return source.pricer(**market)


@click.command()
@click.argument("saved", required=False)
@click.option("--strike", "strikes", type=float, multiple=True, help="By default, near the spot.")
@click.option("--days", type=float, multiple=True, default=[30, 91, 365], help="Calendar days.")
@click.option("--exercise", type=click.Choice(["european", "american"]), default="european")
@click.option("--greeks", type=click.Choice(["call", "put"]), help="Show this kind's Greeks.")
@_market
@_parameters
@options.config
@options.as_json
def price(
    saved: str | None,
    strikes: tuple[float, ...],
    days: tuple[float, ...],
    exercise: str,
    greeks: str | None,
    market: dict[str, Any],
    parameters: dict[str, Any],
    as_json: bool,
) -> None:
    """Print a table of options, from a SAVED fit, tracker or calibration, or from parameters.

    --strike and --days may be repeated.
    """
    table = price_table(_pricer(saved, parameters, market), strikes, days, exercise, greeks)
    text = table.to_json(orient="records", indent=1, double_precision=15)
    click.echo(text if as_json else price_text(table))
