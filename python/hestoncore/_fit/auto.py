"""Which models the data's columns allow, and fitting them as a pool."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from hestoncore._base.errors import DataWarning, FitError, InputError, warn
from hestoncore._base.words import listed
from hestoncore._fit.estimators.estimate import Request
from hestoncore._fit.estimators.registry import ALL_MODELS
from hestoncore._fit.posterior import Posterior
from hestoncore._fit.stacking import pooled
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import kept_rows
from hestoncore._model.catalogue import AUTO, AUTO_BASE, discrete_spec
from hestoncore._model.parts import PARTS
from hestoncore._model.space import discrete_space
from hestoncore._model.spec import columns_read

#: A pool takes an observation only from this many steps on.
_FEWEST = 60
#: More than this share of skipped observations is reported.
_MANY_SKIPPED = 0.05
#: What stands in for the usual base where no member converges, in the order tried.
_SIMPLER = ("heston+tails",)


def models_to_fit(model: str, series: PriceSeries, known: list[str]) -> tuple[list[str], list[str]]:
    """Name the models behind a name, and describe the observations that they must skip.

    Each member of a pool has the `known` parts.
    """
    if model in ALL_MODELS:
        return [model], []
    spec = discrete_spec("+".join(["heston", *PARTS]) if model == AUTO else model)
    base = "+".join([AUTO_BASE, *known])
    models, messages = [base if model == AUTO else model], []
    if model == AUTO:
        series = series[kept_rows(series, ())]
    for name, measured in spec.measures(series).items():
        reads = columns_read(name)
        skipped, columns = np.isnan(measured), " and ".join(reads)
        fault = "missing, flat or at odds with the close" if reads[1:] else "missing or zero"
        if model != AUTO and skipped.all():
            raise InputError(
                f"every {columns} is {fault}, so the part {name!r} has nothing to observe"
            )
        if skipped.mean() > _MANY_SKIPPED:
            messages.append(
                f"the {columns} of {skipped.mean():.0%} of the bars are skipped as {fault}, the "
                f"first {series.place(int(skipped.argmax()))}"
            )
        if model == AUTO and (~skipped).sum() >= _FEWEST:
            models.append(discrete_spec(f"{base}+{name}").name)
    return models, messages


def fits_in(fit: Posterior) -> list[Posterior]:
    """List a pool's members, or a lone fit."""
    return [member for _, member in fit.members] or [fit]


def fit_pool(request: Request, models: list[str], run: Callable[[Request], Posterior]) -> Posterior:
    """Fit each model, and pool those that converge. If none does, try simpler ones."""
    given = request.priors
    discrete_space("+".join(dict.fromkeys("+".join(models).split("+"))), given, request.series)
    simpler = [models[0].replace(AUTO_BASE, base, 1) for base in _SIMPLER]
    members: list[Posterior] = []
    #: By model: why it is no member, and its fit if it gave one.
    failed: dict[str, tuple[str, Posterior | None]] = {}
    for model in [*models, *simpler]:
        if members and model in simpler:
            break
        names = discrete_spec(model).names
        own = (
            {k: x for k, x in given.items() if k in names} if isinstance(given, Mapping) else given
        )
        try:
            found = run(replace(request, model=model, priors=own))
        except KeyboardInterrupt:
            if not members:
                raise
            return pooled(members, complete=False)
        except FitError as error:
            failed[model] = str(error), None
            continue
        if not found.estimate.complete:
            return pooled([*members, found], complete=False)
        # Chains of a fixed length are as short as the user wants them.
        if found.doubts and not request.draws:
            failed[model] = found.doubts[0], found
        else:
            members.append(found)
    if not members:
        reason, unconverged = failed.pop(models[0])
        if unconverged is None:
            raise FitError(reason)
        members, failed = [unconverged], {k: x for k, x in failed.items() if k in models}
    instead = f", and uses {listed([members[0].model])}" if members[0].model in simpler else ""
    notes = [f"the pool leaves out {listed([k])}{instead}, since {x[0]}" for k, x in failed.items()]
    for note in notes:
        warn(note, DataWarning)
    pool = pooled(members, complete=True)
    return replace(pool, data_warnings=(*pool.data_warnings, *notes))
