"""Tables of several assets, in any shape, as frames and as files."""

import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hestoncore as hc
from hestoncore._market.panel import panel_of
from hestoncore._market.prices.assets import assets_at, assets_in
from hestoncore._market.prices.price_file import Reading
from hestoncore._market.series import prepare
from support import garch_closes

RANGE = "high", "low"
CLOSES = garch_closes(0.2 * np.eye(3) + 0.8, 119, seed=1).rename_axis("Date").round(3)
CLOSE = CLOSES["A"].rename("Close")


def download(names):
    """By field, as yfinance gives it. The last asset is listed late."""
    close = CLOSES.set_axis(names, axis=1)
    close.iloc[:30, -1] = np.nan
    fields = {"Close": close, "High": close + 1, "Low": close - 1, "Volume": 0 * close + 700}
    return pd.concat(fields, axis=1, names=["Price", "Ticker"])


SHAPES = {
    "by field": lambda x: x,
    "by ticker": lambda x: x.swaplevel(axis=1).sort_index(axis=1),
    "joined by a dot": lambda x: x.set_axis([f"{t}.{f}" for f, t in x], axis=1),
    "joined by a line": lambda x: x.set_axis([f"{f}_{t}" for f, t in x], axis=1),
    "long": lambda x: x.stack(future_stack=True).dropna(),
    "long and flat": lambda x: (
        x.stack(future_stack=True).dropna().reset_index().set_index("Date")[::-1]
    ),
    "wide": lambda x: x["Close"],
}


def assets_by(route, table, folder):
    if route == "frame":
        return assets_in(table)
    if route == "columns":
        return assets_in(table.reset_index())
    path = folder / f"prices.{route}"
    getattr(table, f"to_{route.replace('xlsx', 'excel')}")(path)
    return assets_at(str(path), Reading(), RANGE)


@pytest.mark.filterwarnings("ignore:dropped 30 missing")
@pytest.mark.parametrize("route", ["frame", "columns", "csv", "parquet"])
@pytest.mark.parametrize(
    "names", [["AAPL", "DAY", "BRK-B"], ["CLS", "LOW", "OPEN"], ["H", "L", "C"]], ids=str
)
@pytest.mark.parametrize("shape", SHAPES)
def test_each_asset_has_its_own_name_bars_and_dates(shape, names, route, tmp_path):
    table = download(names)
    assets = assets_by(route, SHAPES[shape](table), tmp_path)
    assert sorted(assets) == sorted(names)
    for name in names:
        series, close = prepare(assets[name], None, optional=RANGE), table["Close"][name].dropna()
        assert list(series.index) == list(close.index)
        np.testing.assert_allclose(series.prices, close)
        assert list(series.columns) == ([] if shape == "wide" else list(RANGE))
        for column, x in series.columns.items():
            np.testing.assert_allclose(x, table[column.title()][name].dropna())


def test_merged_headings_in_a_workbook(tmp_path):
    assets = assets_by("xlsx", download(["X", "Y", "Z"]), tmp_path)
    np.testing.assert_allclose(assets["Y"]["high"], CLOSES["B"] + 1)


def read(text, **options):
    return hc.read_prices(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "names", [["CLS", "AAA", "BBB"], ["LOW", "AAA", "VOL"], ["H", "L", "C"]], ids=str
)
def test_one_asset_is_not_picked_by_its_ticker(names):
    table = CLOSES.set_axis(names, axis=1)
    with pytest.raises(hc.InputError, match="several columns may hold"):
        read(table.to_csv())
    assert list(hc.read_bars(io.StringIO(table.to_csv()), ticker=names[2])) == ["close"]
    assert list(hc.read_bars(io.StringIO(table.to_csv()), column=names[2])) == ["close"]
    row = panel_of(table[-1:], names, 1 / 252)
    np.testing.assert_array_equal(row.close, table[-1:])


def test_a_close_among_other_figures():
    splits = np.where(np.arange(120) == 50, 4.0, 0)
    for extra in ({"Dividends": 0.0, "Stock Splits": splits}, {"unadjustedClose": 2 * CLOSE}):
        table = CLOSE.to_frame().assign(**extra)
        np.testing.assert_array_equal(read(table.to_csv()), CLOSE)
        np.testing.assert_array_equal(prepare(table, None).prices, CLOSE)
    quotes = pd.DataFrame({"bid": CLOSE - 0.01, "last": CLOSE, "ask": CLOSE + 0.02})
    np.testing.assert_array_equal(read(quotes.to_csv()), CLOSE)


def test_assets_go_by_their_permanent_number(tmp_path):
    tickers = {7: ["OLD"] * 70 + ["NEW"] * 50, 8: ["NEW"] * 40 + ["ELSE"] * 80}
    table = pd.concat(
        pd.DataFrame({"TICKER": x, "PERMNO": k, "MthPrc": 2 * k * CLOSE, "MthCumFacPr": 2.0})
        for k, x in tickers.items()
    )
    for route in ("frame", "csv", "parquet"):
        assets = assets_by(route, table, tmp_path)
        assert list(map(int, assets)) == [7, 8]
        for name, own in assets.items():
            np.testing.assert_allclose(prepare(own, None).prices, int(name) * CLOSE)


def test_tables_side_by_side_keep_their_own_dates(tmp_path):
    own = {"A": CLOSES["A"][40:], "B": CLOSES["B"][::2].reindex(CLOSES.index).ffill()}
    paired = pd.concat([x.reset_index() for x in own.values()], axis=1)
    titled = "A,,B,\n" + paired.set_axis(["Date", "PX_LAST"] * 2, axis=1).to_csv(index=False)
    for text in (paired.to_csv(index=False), titled):
        (tmp_path / "a.csv").write_text(text)
        found = assets_at(str(tmp_path / "a.csv"), Reading(), ())
        assert {k: list(x.index) for k, x in found.items()} == {
            k: list(x.index) for k, x in own.items()
        }
        assert len(read(text, ticker="B")) == 120
    assert {k: len(x) for k, x in assets_in(paired).items()} == {"A": 80, "B": 120}


def test_a_row_of_units_and_a_repeated_column(tmp_path):
    rows = CLOSES[["A", "B", "A"]].to_csv(header=False)
    (tmp_path / "a.csv").write_text(f"Date,A,B,A\n,USD,EUR,USD\n{rows}")
    assert list(assets_at(str(tmp_path / "a.csv"), Reading(), ())) == ["A", "B"]
    with pytest.raises(hc.InputError, match="2 assets are named 'A'"):
        assets_in(CLOSES.set_axis(["A", "B", "A"], axis=1))


ROUTES = {
    "polars": lambda x: pl.from_pandas(x.reset_index()),
    "arrow": lambda x: pa.table(x.reset_index()),
    "utc": lambda x: x.tz_convert("UTC"),
    "utc without its zone": lambda x: x.tz_convert(None),
    "json": lambda x: read(x.to_json(orient="table")),
    "utc text": lambda x: read(x.tz_convert("UTC").to_csv()),
    "parquet": lambda x: hc.read_prices(io.BytesIO(x.tz_convert("UTC").to_parquet())),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("zone", "hour"),
    [
        *(
            (x, 0)
            for x in (
                "Europe/Berlin",
                "Europe/London",
                "Asia/Kolkata",
                "Asia/Tokyo",
                "Pacific/Auckland",
                "America/New_York",
            )
        ),
        ("America/New_York", 16),
        ("America/New_York", 17),
        ("Australia/Sydney", 10),
    ],
)
def test_a_bar_keeps_its_markets_day(zone, hour, route):
    table = CLOSE.shift(hour, freq="h").tz_localize(zone).to_frame()
    found = prepare(ROUTES[route](table), None).index
    assert list(found.tz_localize(None).normalize()) == list(CLOSE.index)


def test_a_close_stored_in_a_far_zone_keeps_its_day():
    stored = CLOSE.shift(16, freq="h").tz_localize("America/New_York").tz_convert("Asia/Tokyo")
    assert list(prepare(stored, None).index.tz_localize(None)) == list(CLOSE.index)


def test_hourly_prices_are_not_moved():
    hours = pd.date_range("2024-01-07", periods=120, freq="h", tz="UTC")
    assert prepare(CLOSE.set_axis(hours), None).index.equals(hours)


def test_markets_in_universal_time_line_up_in_a_book_and_row_by_row():
    zones = {"A": "Asia/Tokyo", "B": "America/New_York"}
    table = pd.concat(
        {k: CLOSES[k].tz_localize(x).tz_convert("UTC") for k, x in zones.items()}, axis=1, sort=True
    )
    np.testing.assert_array_equal(panel_of(table, "AB", 1 / 252).close, CLOSES[["A", "B"]])
    tokyo = table["A"].dropna()
    tracker = hc.Tracker(
        hc.Params(mu=0, kappa=5, theta=0.03, sigma=0.3, rho=0), particles=16
    ).update(tokyo[:100])
    for k in range(100, 110):
        assert tracker.update(tokyo[k : k + 1]).price == tokyo.iloc[k]


def test_dates_among_other_numbers_and_dates():
    days = CLOSE.index
    tables = [
        pd.DataFrame(
            {
                "ticker": "A",
                "volume": 5,
                "open": 1.5,
                "close": CLOSE,
                "start": days.as_unit("ns").asi8,
            }
        ),
        pd.DataFrame({"time": days.strftime("%Y%m%d").astype(float), "close": CLOSE}),
        pd.DataFrame({"realtime_start": "2024-03-01", "date": days.strftime("%F"), "value": CLOSE}),
    ]
    for table in tables:
        for found in (
            read(table.to_csv(index=False)),
            read(json.dumps(table.to_dict("records"))),
            prepare(table.reset_index(drop=True), None),
        ):
            assert list(found.index) == list(days)


@pytest.mark.parametrize(
    ("sd", "mean", "digits", "sign"),
    [(0.15, 0, 6, "volatility"), (0.02, 0.012, 6, "average"), (0.03, 0, 2, "whole percents")],
)
def test_a_quiet_assets_returns_in_percent_get_a_warning(sd, mean, digits, sign):
    returns = pd.Series(
        np.random.default_rng(0).normal(mean, sd, 120).round(digits), CLOSE.index, name="ret"
    )
    with pytest.warns(hc.DataWarning, match=f"{sign}.*percent=True"):
        hc.prices_from_returns(returns)
    with pytest.warns(hc.DataWarning, match="`returns` to 'percent'"):
        read(returns.to_csv(), returns="simple")
    assert hc.prices_from_returns(returns, percent=True).equals(
        hc.prices_from_returns(returns / 100)
    )


@pytest.mark.parametrize(
    "title",
    ["Report\n", "Prices as of 2024-04-08\nAccount: 12345, Main\n\n", "Run,April 8, 2024\n"],
)
@pytest.mark.parametrize("layout", ["numbers alone", "a column twice", "bare nanoseconds"])
def test_a_title_changes_nothing(title, layout, tmp_path):
    stamps, days = CLOSES.index.as_unit("ns").asi8, CLOSES.index.strftime("%Y%m%d")
    text = {
        "numbers alone": CLOSES.set_axis(days).reset_index().to_csv(),
        "a column twice": CLOSES[["A", "B", "A"]].to_csv(),
        "bare nanoseconds": CLOSES.assign(window=stamps).to_csv(index=False),
    }[layout]
    (path := tmp_path / "prices.csv").write_text(title + text)
    found = assets_at(str(path), Reading(), ())["A"]["close"]
    assert found.to_dict() == CLOSE.to_dict()
