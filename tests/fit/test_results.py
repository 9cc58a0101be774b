"""Results as values: copied, pickled, edited and saved."""

import copy
import pickle
from datetime import timedelta, timezone

import dateutil.tz
import numpy as np
import pytest

import hestoncore as hc
from hestoncore._fit.assessment import _residual_tests
from support import HESTON, SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")


def test_every_result_pickles_and_copies(heston_fit, dated_prices):
    short = dated_prices[:80]
    results = [
        heston_fit,
        heston_fit.checks(),
        heston_fit.forecast(),
        heston_fit.forecast(3, paths=1000),
        hc.load(SAMPLES / "format1-continuous.fit").forecast(paths=1000),
        hc.Tracker(heston_fit),
        hc.learn(short, particles=200, seed=1),
        hc.backtest(short, seed=1),
        hc.fit_many({"A": short}, draws=10, seed=1),
        hc.maximum_likelihood(short),
        hc.particle_filter(short, HESTON),
        hc.simulate(HESTON, steps=5),
        hc.spot_variance(dated_prices),
    ]
    for result in results:
        text = repr(result)
        for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result), copy.copy(result)):
            assert repr(twin) == text


def test_editing_what_a_fit_returns_leaves_it_alone(heston_fit):
    fit = copy.deepcopy(heston_fit)
    for name in (
        "variance",
        "variance_bands",
        "residuals",
        "jump_probability",
        "jump_size",
        "log_returns",
        "instantaneous_variance",
    ):
        values = getattr(fit, name)
        values.iloc[:] = 7.0
    for table in (fit.to_frame(), fit.draws_frame()):
        table.iloc[:, -1] = 7.0
    fit.draws["rho"][:] = 7
    assert fit.to_frame().equals(heston_fit.to_frame())
    assert fit.summary().equals(heston_fit.summary())


@pytest.mark.parametrize(
    "zone",
    [
        dateutil.tz.gettz("America/New_York"),
        dateutil.tz.tzoffset("x", 19_800),
        timezone(timedelta(hours=-3), "mine"),
    ],
)
def test_any_zone_survives_saving(dated_prices, tmp_path, zone):
    fit = hc.fit(dated_prices[:90].tz_localize(zone), draws=5, seed=1)
    fit.save(tmp_path / "a.fit")
    assert list(map(str, hc.load(tmp_path / "a.fit").variance.index)) == list(
        map(str, fit.variance.index)
    )


def test_any_damage_to_a_saved_file_is_an_input_error(tmp_path):
    data, whole = (SAMPLES / "format1.fit").read_bytes(), hc.load(SAMPLES / "format1.fit")
    refused = 0
    for i in [*range(0, len(data), 211), *range(len(data) - 400, len(data))]:
        (tmp_path / "a.fit").write_bytes(data[:i] + bytes([data[i] ^ 0x0E]) + data[i + 1 :])
        try:
            loaded = hc.load(tmp_path / "a.fit")
        except hc.InputError:
            refused += 1
        else:
            assert loaded.params == whole.params
    assert refused > 50


def test_the_shape_tests_hold_their_level_on_a_year():
    samples = np.random.default_rng(0).standard_normal((1500, 250))
    alarms = sum(_residual_tests(x)["kurtosis"][2] < 0.001 for x in samples)
    assert alarms <= 8  # 1.5 are expected.
