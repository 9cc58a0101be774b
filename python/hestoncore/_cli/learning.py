"""The command that learns parameters one price at a time."""

from __future__ import annotations

import json
from typing import Any

import click

import hestoncore as hc
from hestoncore._base.files import replacing
from hestoncore._base.tabular import plain_table
from hestoncore._cli import options
from hestoncore._cli.advice import for_the_shell
from hestoncore._cli.help import Sectioned
from hestoncore._fit.known_files import Known
from hestoncore._learn.learner import later_prices
from hestoncore._learn.learning import ENGINES


def _resumed(path: str, file: str, known: Known, settings: dict[str, Any]) -> hc.Learner:
    own = {key: settings.get(key) for key in ("threads", "progress")}
    options.refuse_given([*settings.keys() - own.keys()], "to a saved learner")
    learner = hc.load(path)
    if not isinstance(learner, hc.Learner):
        raise hc.InputError(f"{path!r} holds a {type(learner).__name__}, and not a learner")
    if "implied" in known.paths and known.model(learner.model) != learner.model:
        raise hc.InputError("the saved learner has no part 'implied', so `implied` does not apply")
    prices, given = known.one_asset(file, {"model": learner.model})
    if "events" in given:
        learner.schedule(given["events"])
    return learner.update(later_prices(learner, prices), **own)


@click.command(cls=Sectioned)
@click.argument("file")
@options.reading
@options.known
@options.grouped(
    "settings",
    model=options.one_model,
    method=click.option("--method", type=click.Choice(list(ENGINES)), default="ibis"),
    dt=options.dt,
    priors=options.priors,
    particles=click.option("--particles", type=int),
    seed=options.seed,
    threads=options.threads,
    progress=options.progress,
)
@options.config
@click.option("--resume", metavar="SAVED", help="Go on from this learner, with the later dates.")
@click.option("--save", metavar="FILE", help="Keep the learner.")
@click.option("--output", metavar="FILE", help="Write the history as CSV.")
@options.plot
@options.as_json
@options.routed
def learn(
    file: str,
    reading: dict[str, Any],
    known: dict[str, Any],
    settings: dict[str, Any],
    resume: str | None,
    save: str | None,
    output: str | None,
    plot: str | None,
    as_json: bool,
) -> None:
    """Follow the posterior through the prices in FILE."""
    options.check_outputs(file, save, output, plot, inputs=options.paths_in(known))
    options.check_picture(plot)
    if resume is None:
        prices, settings = Known(known, reading).one_asset(file, settings)
        learner = hc.learn(prices, **settings)
    else:
        learner = _resumed(resume, file, Known(known, reading), settings)
    if as_json:
        keys = "model", "method", "dt", "seed", "variance", "log_evidence", "collapsed"
        record = {key: getattr(learner, key) for key in keys}
        click.echo(json.dumps(record | {"parameters": plain_table(learner.summary())}, indent=1))
    else:
        click.echo(for_the_shell(str(learner)))
    if save is not None:
        learner.save(save)
    if output is not None:
        with replacing(output) as stream:
            learner.history.to_csv(stream)
    options.write_picture(learner, plot)
