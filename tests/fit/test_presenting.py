"""Text, tables, pictures and the report."""

from dataclasses import asdict, replace
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pytest
from arviz_stats import summary
from scipy import stats

import hestoncore as hc
from hestoncore._fit.plots.posterior import KINDS
from hestoncore._fit.result import posterior_of
from support import BATES, DT, HESTON, log_returns, prices_from

HOSTILE = '<script>alert("$x^$")</script>\x1b[2J'


@pytest.fixture(scope="module")
def jumpy_fit():
    returns = log_returns(HESTON, 100)
    returns[40] = -0.15
    return hc.fit(prices_from(returns), model="bates", priors=asdict(BATES))


def test_arrays_give_the_same_figures_as_a_series(dated_prices, heston_fit):
    plain = hc.fit(dated_prices.to_numpy(), seed=1)
    np.testing.assert_array_equal(plain.to_frame(), heston_fit.to_frame())
    assert repr(plain).splitlines()[2:9] == repr(heston_fit).splitlines()[2:9]
    np.testing.assert_array_equal(plain.to_frame()["price"], dated_prices[1:])
    assert list(heston_fit.to_frame().index) == list(dated_prices.index[1:])


def test_the_printed_table_describes_the_draws(heston_fit):
    rows = {name: row for name, *row in map(str.split, repr(heston_fit).splitlines()[4:9])}
    assert list(rows) == ["mu", "kappa", "theta", "sigma", "rho"]
    for name, row in rows.items():
        x = heston_fit.draws[name]
        expected = [x.mean(), x.std(ddof=1), *np.quantile(x, [0.05, 0.95])]
        assert [float(cell) for cell in row[:4]] == pytest.approx(expected, rel=1e-3)


def test_the_expected_return_is_averaged_over_the_draws(jumpy_fit):
    draws = {name: np.full((1, 2), x.flat[0]) for name, x in jumpy_fit.draws.items()}
    draws |= {"jump_rate": np.array([[10, 100]]), "jump_mean": np.array([[-0.01, -0.001]])}
    draws |= {"mu": np.full((1, 2), 0.17), "jump_sd": np.zeros((1, 2))}
    posterior = posterior_of(jumpy_fit)
    ridge = hc.Fit(replace(posterior, estimate=replace(posterior.estimate, draws=draws)))
    # Jumps cost either draw 10% a year. At the draws' means they would cost 30%.
    assert "expected return is 7.0%" in repr(ridge)


def test_arviz_agrees_with_the_summary(heston_fit):
    theirs = summary(heston_fit.to_datatree(), round_to="none")
    ours = heston_fit.summary()
    np.testing.assert_allclose(theirs[["mean", "r_hat"]].astype(float), ours[["mean", "r_hat"]])
    # ArviZ estimates from the autocorrelation, to about an eighth, what the copies give exactly.
    ratios = theirs[["ess_bulk", "mcse_mean"]].astype(float) / ours[["ess_bulk", "mcse_mean"]]
    assert (np.log(ratios).mean().abs() < 0.3).all()
    assert heston_fit.draws_frame().loc[(2, 5), "rho"] == heston_fit.draws["rho"][2, 5]


@pytest.mark.parametrize("kind", KINDS)
def test_every_picture_draws(kind, heston_fit, jumpy_fit):
    for fit in (heston_fit, jumpy_fit):
        figure = fit.plot(kind)
        figure.canvas.draw()
        if fit is jumpy_fit and kind in ("priors", "traces", "pairs"):
            assert [x.get_text() for x in figure.texts][:1] == ["Every parameter is fixed."]
        elif kind == "pattern":
            assert figure.axes[0].get_title() == "this model has no pattern"
        else:
            assert all(axes.has_data() for axes in figure.axes if axes.axison)
        plt.close(figure)


def test_the_pictures_show_the_fits_own_numbers(heston_fit, dated_prices):
    close, draws = np.testing.assert_allclose, heston_fit.draws
    price, volatility = heston_fit.plot("volatility").axes
    close(price.lines[0].get_ydata(), dated_prices[1:])
    close(
        volatility.lines[0].get_ydata(), 100 * np.sqrt(np.asarray(heston_fit.variance_bands)[:, 2])
    )

    z = np.asarray(heston_fit.residuals)
    series, _, *correlations = heston_fit.plot("residuals").axes
    close(series.lines[0].get_ydata(), z)
    for axes, x in zip(correlations, (z - z.mean(), z**2 - np.mean(z**2)), strict=True):
        close(axes.containers[0].datavalues, np.correlate(x, x, "full")[len(x) :][:20] / (x @ x))

    prior = heston_fit.priors["mu"]
    x, density = heston_fit.plot("priors").axes[0].lines[0].get_data()
    close(density, stats.norm.pdf(x, prior.mean, prior.sd))

    for name, axes in zip(draws, heston_fit.plot("traces").axes, strict=False):
        assert axes.get_ylabel() == name
        close([line.get_ydata() for line in axes.lines], draws[name])

    corner = heston_fit.plot("pairs").axes[-4]
    assert (corner.get_xlabel(), corner.get_ylabel()) == ("mu", "rho")
    pairs = set(zip(draws["mu"].flat, draws["rho"].flat, strict=True))
    assert len(pairs) / 4 < len(shown := set(map(tuple, corner.lines[0].get_xydata())))
    assert shown <= pairs
    plt.close("all")


def test_a_jump_is_marked_and_removed(jumpy_fit):
    before, after = jumpy_fit.plot("jumps").axes
    marked = list(before.lines[1].get_xdata())
    assert 41 in marked
    assert marked == list(np.flatnonzero(jumpy_fit.jump_probability > 0.5) + 1)
    # Given the variance, the return is a sum of two normal parts, which share its surprise.
    v = jumpy_fit.variance[40]
    drift = (BATES.mu - v / 2) * DT
    left = drift + (-0.15 - drift - BATES.jump_mean) * v * DT / (v * DT + BATES.jump_sd**2)
    assert before.lines[0].get_ydata()[40] == pytest.approx(-15)
    # The variance's own spread, and what later returns say of the day's shock, are left out.
    assert after.lines[0].get_ydata()[40] == pytest.approx(100 * left, abs=100 * (v * DT) ** 0.5)
    plt.close()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_names_stay_text(tmp_path, dated_prices):
    fit = hc.fit(dated_prices[:80].rename(HOSTILE), seed=1)
    fit.report(tmp_path / "a.html", title=HOSTILE)
    report = Page((tmp_path / "a.html").read_text())
    for page in (report, Page(fit._repr_html_())):
        assert "script" not in dict(page.tags)
        assert '<script>alert("$x^$")' in page.text
        assert f"{fit.params.kappa:#.4g}" in page.text
    sources = [attributes["src"] for _, attributes in report.tags if "src" in attributes]
    assert len(sources) == 6
    assert all(source.startswith("data:image/png") for source in sources)
    assert "\x1b" not in repr(fit) + report.text
