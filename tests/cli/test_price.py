import json

import pytest
from click.testing import CliRunner

import hestoncore as hc
from hestoncore._cli import main
from quantlib_prices import INDEX

FLAGS = ["--spot=100", *(f"--{name}={x}" for name, x in INDEX.items())]


def run(*arguments):
    return CliRunner().invoke(main, ["price", *map(str, arguments)], catch_exceptions=False)


def test_parameters_give_the_librarys_prices():
    more = "--rate=0.05 --cash-dividend=30:1 --strike=110 --days=73 --exercise=american --json"
    [row] = json.loads(run(*FLAGS, *more.split()).stdout)
    pricer = hc.Pricer(spot=100, rate=0.05, cash_dividends={30 / 365: 1}, **INDEX)
    assert row["put"] == pytest.approx(pricer.price(110, 0.2, "put", "american"), rel=1e-12)
    lines = run(*FLAGS, "--greeks=put").stdout.splitlines()
    delta = hc.Pricer(spot=100, **INDEX).greeks(120, 1, "put")["delta"].item()
    assert len(lines) == 16
    assert dict(zip(lines[0].split(), lines[-1].split(), strict=True))["delta"] == f"{delta:.3f}"


@pytest.mark.filterwarnings("ignore::hestoncore.ModelWarning")
def test_a_saved_fit_gives_bands(tmp_path, heston_fit):
    heston_fit.save(path := tmp_path / "a.fit")
    [row] = json.loads(run(path, "--rate=0.03", "--strike=90", "--days=365", "--json").stdout)
    assert (row["low"], row["high"]) == pytest.approx(heston_fit.pricer(0.03).band(90, 1))
    assert "give --rate" in run(path).stderr
    assert "--v0 does not apply" in run(path, "--rate=0", "--v0=1").stderr


def test_what_is_lacking_is_named():
    assert "give --sigma, --rho" in run(*FLAGS[:4]).stderr
    assert "--days must be positive" in run(*FLAGS, "--days=0").stderr
    assert "45:0.8" in run(*FLAGS, "--cash-dividend=1").stderr
