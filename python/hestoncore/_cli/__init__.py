"""The ``hestoncore`` command."""

from __future__ import annotations

import io
import sys
import warnings
from pathlib import Path
from typing import Any

import click

import hestoncore as hc
from hestoncore import _core
from hestoncore._base.words import printable
from hestoncore._cli import book, calibrating, fitting, learning, many, pricing, risk, simulating
from hestoncore._cli.advice import for_the_shell


def _line(message: object) -> str:
    """Name options as the command line spells them, in one harmless line."""
    return printable(for_the_shell(str(message)))


def _show_warning(message: object, *_: object, **__: object) -> None:
    click.echo(f"Warning: {_line(message)}", err=True)


class _PlainMessages(click.Group):
    """Turns errors and warnings into one line each on standard error."""

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings():
            warnings.simplefilter("always", hc.DataWarning)
            warnings.simplefilter("always", hc.ConvergenceWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise
            except (hc.InputError, hc.FitError, ImportError, OSError) as error:
                raise click.ClickException(_line(error)) from None
            except MemoryError:
                raise click.ClickException("there is not enough memory") from None


def _print_cmake_dir(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        click.echo(Path(_core.__file__).parent / "lib" / "cmake" / "hestoncore")
        context.exit()


@click.group(
    cls=_PlainMessages,
    commands=[
        fitting.fit,
        fitting.show,
        fitting.demo,
        simulating.simulate,
        calibrating.calibrate,
        pricing.price,
        risk.forecast,
        risk.backtest,
        many.fit_many,
        book.book,
        learning.learn,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(hc.__version__)
@click.option(
    "--cmake-dir",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_cmake_dir,
    help="Print the folder for CMake's hestoncore_DIR and exit.",
)
def main() -> None:
    """Estimate the Heston or Bates model behind a price history."""
