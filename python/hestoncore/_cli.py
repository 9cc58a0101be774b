"""The ``hestoncore`` command."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

import hestoncore as hc
from hestoncore._fit import METHODS
from hestoncore._params import MODELS

_model = click.option(
    "--model", type=click.Choice(list(MODELS)), default="heston", help="bates adds price jumps."
)


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Turn the package's errors and warnings into one line each on standard error."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", hc.DataWarning)
        warnings.simplefilter("always", hc.ConvergenceWarning)
        warnings.showwarning = lambda message, *_, **__: click.echo(f"Warning: {message}", err=True)
        try:
            yield
        except (hc.InputError, hc.FitError) as error:
            raise click.ClickException(str(error)) from None


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(hc.__version__)
def main() -> None:
    """Estimate the Heston or Bates model behind a price history."""


@main.command()
@click.argument("file")
@_model
@click.option("--method", type=click.Choice(list(METHODS)), default="pmmh")
@click.option("--seed", type=int, help="Makes the run repeatable.")
def fit(file: str, model: str, method: str, seed: int | None) -> None:
    """Fit the prices in FILE, a CSV file of date,close."""
    with _plain_messages():
        click.echo(hc.fit(hc.read_prices(file), model=model, method=method, seed=seed))


@main.command()
@_model
def demo(model: str) -> None:
    """Fit fifteen years of daily oil prices."""
    click.echo("WTI crude oil spot prices, from the US Energy Information Administration\n")
    with _plain_messages():
        click.echo(hc.fit(hc.demo_prices(), model=model, seed=1))
