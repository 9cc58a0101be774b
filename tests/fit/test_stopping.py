"""When a sampler stops, and what it then says."""

import numpy as np
import pytest

import hestoncore as hc
from hestoncore._model.factor_space import FactorSpace
from hestoncore._sampler import convergence, target


def test_a_spent_budget_is_named_as_the_cause(dated_prices, monkeypatch):
    monkeypatch.setattr(target, "_PATIENCE", 1e-3)
    with pytest.warns(hc.ConvergenceWarning, match="ten times the usual work") as caught:
        fit = hc.fit(dated_prices, seed=1)
    ess = fit.summary()["ess_bulk"]
    assert not fit.converged
    assert ess.min() < 400
    said = f"bulk ESS is {ess.min():.0f} for {ess.idxmin()}"
    assert said in str(caught[0].message)
    assert said in " ".join(repr(fit).split())


@pytest.mark.parametrize("nu", [None, 0.8])
def test_a_run_goes_on_until_the_derived_parameters_converge_too(monkeypatch, dated_prices, nu):
    by_name, spoilt = FactorSpace.by_name, []

    def free(values):
        return {name: x for name, x in values.items() if np.ptp(x) > 0}

    def drifting(space, points):
        """Spoil a derived parameter in any short run, and leave the sampled ones alone."""
        values = by_name(space, points)
        if points.ndim == 3 and 50 < points.shape[1] < 2500:
            spoilt.append(min(convergence.Diagnosis.of(free(values)).ess.values()))
            values["theta_1"] = np.full(points.shape[:2], 0.02) + 1e-3 * np.eye(4, 1)
        return values

    monkeypatch.setattr(FactorSpace, "by_name", drifting)
    monkeypatch.setattr(convergence, "MIN_ESS", 20)
    monkeypatch.setattr(convergence, "MAX_R_HAT", 1.1)
    priors = {"kappa_1": 50, "kappa_2": 150, "sigma_1": 0.5, "sigma_2": 1, "theta": 0.04, "mu": 0}
    priors["share_1"] = hc.priors.Uniform(0.45, 0.55)
    fit = hc.fit(dated_prices[:30], method="continuous", factors=2, priors=priors, nu=nu, seed=1)
    assert fit.converged
    assert fit.draws["theta_1"].shape[1] >= 2500
    assert max(spoilt) > 2 * convergence.MIN_ESS, "unspoilt, a shorter run would have been enough"
    np.testing.assert_allclose(fit.draws["theta_1"], 0.04 * fit.draws["share_1"])
