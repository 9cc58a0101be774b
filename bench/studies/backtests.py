"""Heston and Bates against historical simulation and GARCH, out of sample.

The daily prices belong to their vendors. Set PRICES to a folder of sp500.csv, sterling.csv,
bitcoin.csv and vix.csv.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

import hestoncore as hc
from bench.publish import DOCS, publish, table
from bench.studies import for_each
from hestoncore._risk.coverage import coverage

STARTS = {"sp500": "2000-01-01", "sterling": "2005-01-01", "bitcoin": "2018-01-01"}
REFIT, WINDOW, HISTORY = 504, 2520, 500
LEVELS = [0.99, 0.95]


def read(name: str) -> pd.Series:
    return hc.read_prices(Path(os.environ["PRICES"], f"{name}.csv"))


def ours(case: tuple[str, str]) -> pd.DataFrame:
    name, model = case
    options = {"refit_every": REFIT, "window": WINDOW, "levels": LEVELS, "seed": 1, "threads": 1}
    result = hc.backtest(read(name), model=model, start=STARTS[name], **options)
    print(case, f"{result.refits['converged'].sum()} of {len(result.refits)} converged", flush=True)
    return result.forecasts.join(result.value_at_risk)


def garch(returns: pd.Series, first: int, asymmetry: int) -> pd.DataFrame:
    parts = []
    for end in range(first, len(returns), REFIT):
        begin = max(end - WINDOW, 0)
        model = arch_model(100 * returns.iloc[begin : end + REFIT], o=asymmetry, dist="t")
        fit = model.fit(last_obs=end - begin, disp="off")
        sd = fit.forecast(start=end - begin - 1).variance.to_numpy()[:-1, 0] ** 0.5 / 100
        nu, ahead = fit.params["nu"], returns.iloc[end : end + REFIT]
        law = stats.t(nu, fit.params["mu"] / 100, sd * (1 - 2 / nu) ** 0.5)
        limits = {level: -np.expm1(law.ppf(1 - level)) for level in LEVELS}
        columns = {**limits, "log_density": law.logpdf(ahead), "volatility": sd * 252**0.5}
        parts.append(pd.DataFrame(columns, ahead.index))
    return pd.concat(parts)


def peers(name: str) -> dict[str, pd.DataFrame]:
    returns = np.log(read(name)).diff().iloc[1:]
    first = int(returns.index.searchsorted(STARTS[name]))
    past = returns.shift().rolling(HISTORY)
    history = pd.DataFrame({level: -np.expm1(past.quantile(1 - level)) for level in LEVELS})
    return {
        "GARCH-t": garch(returns, first, 0),
        "GJR-t": garch(returns, first, 1),
        "historical": history.iloc[first:],
    }


def scores(forecasts: dict[str, pd.DataFrame]) -> list[list[str]]:
    losses, rows = forecasts["Heston"]["loss"].to_numpy(), []
    for method, frame in forecasts.items():
        cells = [method]
        for level in LEVELS:
            c = coverage(losses, frame[level].to_numpy(), level)
            cells.append(f"{c['breaches'] / len(losses):.2%}")
            cells.append(f"{c['kupiec_p']:.2f}, {c['christoffersen_p']:.2f}")
            cells.append(f"{1e4 * c['quantile_loss']:.2f}")
        rows.append(
            [*cells, f"{frame['log_density'].mean():.4f}" if "log_density" in frame else ""]
        )
    return rows


def against_vix(forecasts: dict[str, pd.DataFrame]) -> str:
    # The forecast of a return is made at the close before it.
    volatility = {
        k: 100 * f["volatility"].shift(-1) for k, f in forecasts.items() if "volatility" in f
    }
    joined = pd.DataFrame({**volatility, "VIX": read("vix")}).dropna()
    figure, axes = plt.subplots(figsize=(10, 3), layout="constrained")
    for name, colour in (("VIX", "0.6"), ("Bates", "C0")):
        axes.plot(joined[name], color=colour, linewidth=0.6, label=name)
    axes.set_ylabel("% a year")
    axes.legend(frameon=False)
    figure.savefig(DOCS / "vix.png", dpi=90)
    rows = [(k, f"{x.corr(joined['VIX']):.3f}", f"{x.mean():.1f}%") for k, x in joined.items()]
    return table(["", "correlation with VIX", "mean"], rows)


def main() -> None:
    cases = [(name, model) for model in ("bates", "heston") for name in STARTS]
    found = dict(zip(cases, for_each(ours, cases), strict=True))
    header = [text for x in LEVELS for text in (f"{x:.0%}: breaches", "p-values", "quantile loss")]
    parts = []
    for name in STARTS:
        forecasts = {"Heston": found[name, "heston"], "Bates": found[name, "bates"], **peers(name)}
        dates = forecasts["Heston"].index
        title = f"{name}, {dates[0].year} to {dates[-1].year}, {len(dates):,} days"
        parts.append(table([title, *header, "log score"], scores(forecasts)))
        if name == "sp500":
            publish("forecast-studies.md", "vix", against_vix(forecasts))
    publish("forecast-studies.md", "backtests", "\n\n".join(parts))


if __name__ == "__main__":
    main()
