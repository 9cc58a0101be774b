"""Options that several commands share, and the TOML file that can hold any of them."""

from __future__ import annotations

import functools
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

import click

from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.files import check_writable, replacing
from hestoncore._base.lazy import optional_import
from hestoncore._fit.estimators.registry import ALL_MODELS, METHODS
from hestoncore._io.roles import by_file
from hestoncore._market.returns import RETURN_FORMS
from hestoncore._model.catalogue import AUTO, BASES, split_name
from hestoncore._model.parts import PARTS
from hestoncore._model.saved import decode_priors

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]


def _years(text: str) -> float:
    try:
        return float(Fraction(text)) if "/" in str(text) else float(text)
    except (ValueError, ArithmeticError):
        raise ValueError(f"{text!r} is not a number, or a fraction such as 1/252") from None


def _model_option(
    bases: Collection[str], description: str = "", *, pools: bool = True, default: str = "heston"
) -> Decorator:
    def checked(name: str) -> str:
        if not (pools and name == AUTO):
            split_name(name, bases)
        return name

    text = (
        f"{', '.join(bases)}. bates adds price jumps, and svcj variance jumps. {description}Add "
        f"any of {', '.join('+' + name for name in PARTS)}." + " auto forecasts best." * pools
    )
    return click.option("--model", type=checked, metavar="NAME", default=default, help=text)


def _read_config(context: click.Context, _: click.Parameter, path: str | None) -> None:
    """Make the file's settings the defaults, so that the command line overrides them."""
    if path is None:
        return
    keys = {
        max(option.opts, key=len).lstrip("-").replace("-", "_"): option
        for option in context.command.params
        if isinstance(option, click.Option) and option.expose_value
    }
    defaults = context.default_map = {}
    try:
        with Path(path).open("rb") as file:
            table = tomllib.loads(file.read(1_000_000).decode("utf-8-sig"))
        for key, value in table.items():
            option = keys[checks.choice("a key", key.replace("-", "_"), keys)]
            if option.name == "priors" and isinstance(value, dict):
                defaults["priors"] = decode_priors(value)
            elif option.name == "columns" and isinstance(value, dict):
                tables = {k: x if isinstance(x, dict) else {"": x} for k, x in value.items()}
                pairs = (
                    (f"{k}.{role}".rstrip("."), x) for k in tables for role, x in tables[k].items()
                )
                defaults["columns"] = [f"{role}={x}" for role, x in pairs]
            elif isinstance(value, dict) or (isinstance(value, list) and not option.multiple):
                raise InputError(f"{key} must be a single value")
            else:
                # As text, a value gets the checks of the command line: 1.5 is no whole number.
                texts = [str(x) for x in (value if isinstance(value, list) else [value])]
                defaults[str(option.name)] = texts if option.multiple else texts[0]
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot use {path!r}: {cause}") from None


def grouped(name: str, **options: Decorator) -> Decorator:
    """Add the options, and hand their values to the command as one dictionary."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gathered(**values: Any) -> Any:
            own = {key: values.pop(key) for key in options}
            values[name] = {k: v for k, v in own.items() if v is not None and v != ()}
            return command(**values)

        result: Callable[..., Any] = gathered
        for option in reversed(options.values()):
            result = option(result)
        return result

    return decorate


def stated(texts: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Yield each role of `--columns`, with any file before it, and its heading."""
    for pair in (x for text in texts for x in re.split(r",(?=[a-z_.]+=)", text)):
        if not (found := re.fullmatch(r"((?:\w+\.)?\w+)=(.+)", pair)):
            raise InputError(f"`columns` must be like price=Mark, but is {pair!r}")
        yield found[1], found[2]


def routed(command: Callable[..., Any]) -> Callable[..., Any]:
    """Hand each of `--columns` to its file, which by default is the prices."""

    @functools.wraps(command)
    def run(**values: Any) -> Any:
        places = {"prices": (values["reading"], "columns")}
        places |= {
            k: (values["known"], f"{k}_columns")
            for k in ("events", "implied")
            if k in values["known"]
        }
        for file, roles in by_file(stated(values["reading"].pop("columns", ())), places).items():
            places[file][0][places[file][1]] = roles
        return command(**values)

    return run


def paths_in(known: Mapping[str, Any]) -> list[str]:
    """List the files of events and implied volatilities."""
    return [x for x in known.values() if isinstance(x, str)]


def check_outputs(source: str | None, *paths: str | None, inputs: Iterable[str] = ()) -> None:
    """Find a bad output path before any long work, and never overwrite the input."""
    taken = [Path(x).expanduser().resolve() for x in (source, *inputs) if x is not None]
    for path in paths:
        if path is not None:
            target = check_writable(path)
            if target in taken:
                raise InputError(f"cannot write {path!r}: this command already uses that file")
            taken.append(target)


def check_report(path: str | None) -> None:
    """Find what would stop a report from being written."""
    if path is not None:
        optional_import("matplotlib", "--report", "plot")


def check_picture(path: str | None) -> None:
    """Find what would stop a picture from being written."""
    if path is not None:
        optional_import("matplotlib", "--plot", "plot").use("agg")
        checks.choice("the picture's suffix", Path(path).suffix.lower(), (".png", ".svg", ".pdf"))


def write_picture(result: Any, path: str | None) -> None:
    """Write a result's plot, if one was asked for."""
    if path is not None:
        with replacing(path) as file:
            result.plot().savefig(file, format=Path(path).suffix.lower()[1:], dpi=110)


def typed() -> dict[str, str]:
    """Return the flags that the command line itself gives, by their options' names."""
    context = click.get_current_context()
    return {
        str(x.name): x.opts[0]
        for x in context.command.params
        if context.get_parameter_source(str(x.name)) is click.core.ParameterSource.COMMANDLINE
    }


def refuse_given(names: list[str], where: str) -> None:
    """Refuse options that were given on the command line, and would be ignored."""
    if flags := [flag for name, flag in typed().items() if name in names]:
        raise InputError(f"{flags[0]} does not apply {where}")


config = click.option(
    "--config",
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_read_config,
    help="A TOML file of any of these options, and priors.",
)
model, one_model = _model_option(BASES), _model_option(BASES, pools=False)
best_model = _model_option(BASES, default=AUTO)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Fit on this Dask scheduler.")
dt = click.option("--dt", type=_years, metavar="YEARS", help="The time step, such as 1/252.")
seed = click.option("--seed", type=int, help="Makes the run repeatable.")
threads = click.option("--threads", type=int, help="By default, all cores.")
priors = click.option(
    "--priors", type=click.UNPROCESSED, metavar="NAME", help="published: the method's paper's."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
report = click.option("--report", metavar="FILE", help="Write an HTML page with pictures.")
plot = click.option("--plot", metavar="FILE", help="Write a picture: .png, .svg or .pdf.")
progress = click.option("--progress/--quiet", default=None, help="By default, on a terminal.")

READING = {
    "column": click.option(
        "--column", help="A heading or position. By default, the adjusted close."
    ),
    "columns": click.option(
        "--columns",
        metavar="ROLE=HEADING",
        multiple=True,
        help="Such as date=Day. May be repeated.",
    ),
    "start": click.option("--from", "start", metavar="DATE", help="The first ISO date to use."),
    "end": click.option("--to", "end", metavar="DATE", help="The last ISO date to use."),
    "date_order": click.option("--date-order", metavar="dmy|mdy|ymd", help="If it is ambiguous."),
    "decimal": click.option(
        "--decimal", metavar=".|,", help="The decimal mark, if it is ambiguous."
    ),
    "encoding": click.option("--encoding", help="If it is not detected."),
    "sheet": click.option("--sheet", help="A workbook's sheet."),
    "ticker": click.option("--ticker", help="The asset to take, from a table with several."),
    "returns": click.option(
        "--returns",
        type=click.Choice(list(RETURN_FORMS)),
        help="The file holds returns of this form.",
    ),
}
reading = grouped("reading", **READING)
known = grouped(
    "known",
    events=click.option("--events", metavar="FILE", help="Dates of earnings, past and coming."),
    implied=click.option("--implied", metavar="FILE", help="An implied volatility, such as VIX."),
)
holding = grouped(
    "holding",
    name_column=click.option("--name-column", help="The heading or position of the assets' names."),
    quantity_column=click.option("--quantity-column", help="That of the shares or contracts."),
    amount_column=click.option("--amount-column", help="That of the money held."),
    positions_table=click.option("--positions-table", type=int, help="Which of several, from 1."),
    **{
        f"positions_{name}": click.option(f"--positions-{flag}", help=f"As --{flag}.")
        for name in ("date_order", "decimal", "encoding")
        for flag in [name.replace("_", "-")]
    },
)
fitting = grouped(
    "settings",
    model=_model_option(ALL_MODELS, "The last two need fourier. "),
    method=click.option(
        "--method",
        type=click.Choice(list(METHODS)),
        default="pmmh",
        help="pmmh, which is importance sampling, suits daily prices; continuous suits a pricer, "
        "and fourier intraday prices.",
    ),
    dt=dt,
    priors=priors,
    draws=click.option("--draws", type=int, help="Per chain. By default, until converged."),
    chains=click.option("--chains", type=int, help="By default, 4."),
    particles=click.option("--particles", type=int, help="By default the method chooses."),
    factors=click.option("--factors", type=int, help="How many factors sum to the variance."),
    nu=click.option("--nu", type=float, help="Sample the path: 0 is centred, 1 is not."),
    likelihood=click.option(
        "--likelihood", metavar="corrected|published", help="By default, corrected."
    ),
    cutoff=click.option("--cutoff", type=int, help="The highest frequency kept."),
    filter_share=click.option(
        "--filter-share", type=float, help="The share of sweeps that filter."
    ),
    backend=click.option("--backend", metavar="native|numpy", help="By default, native."),
    seed=seed,
    threads=threads,
    progress=progress,
)
