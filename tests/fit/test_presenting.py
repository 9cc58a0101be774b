"""Text, tables, pictures and the report."""

from dataclasses import asdict, replace
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pytest
from arviz_stats import summary

import hestoncore as hc
from hestoncore._fit.plots.posterior import KINDS
from hestoncore._fit.result import posterior_of
from support import BATES, HESTON, log_returns, prices_from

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
    assert list(heston_fit.to_frame().index) == list(dated_prices.index[1:])


def test_the_expected_return_is_averaged_over_the_draws(jumpy_fit):
    draws = {name: np.full((1, 2), x.flat[0]) for name, x in jumpy_fit.draws.items()}
    draws |= {"jump_rate": np.array([[10, 100]]), "jump_mean": np.array([[-0.01, -0.001]])}
    draws |= {"mu": np.full((1, 2), 0.1), "jump_sd": np.zeros((1, 2))}
    posterior = posterior_of(jumpy_fit)
    ridge = hc.Fit(replace(posterior, estimate=replace(posterior.estimate, draws=draws)))
    assert "expected return is 0.0%" in repr(ridge)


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
        assert any(axes.has_data() for axes in figure.axes) or figure.texts
        plt.close(figure)


def test_a_jump_is_marked_and_removed(jumpy_fit):
    before, after = jumpy_fit.plot("jumps").axes
    marked = list(before.lines[1].get_xdata())
    assert 41 in marked
    assert marked == list(np.flatnonzero(jumpy_fit.jump_probability > 0.5) + 1)
    assert abs(after.lines[0].get_ydata()[40]) < 4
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
