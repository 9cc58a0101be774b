import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hestoncore as hc
from quantlib_prices import INDEX

DATE, EXPIRIES = pd.Timestamp("2024-03-01"), pd.to_datetime(["2024-04-19", "2024-12-20"])
TRUTH = hc.Pricer(spot=1000, rate=0.05, dividend=0.02, **INDEX | {"v0": 0.03})


def made(exercise="european"):
    terms = pd.MultiIndex.from_product([EXPIRIES, np.arange(850.0, 1101, 12.5), ["call", "put"]])
    chain = terms.to_frame(False, name=["expiry", "strike", "kind"])
    price = TRUTH.price(
        chain["strike"], (chain["expiry"] - DATE).dt.days / 365, chain["kind"], exercise
    )
    return chain.assign(date=DATE, bid=(price - 0.05).round(2), ask=(price + 0.05).round(2))


CHAIN = made()
TERMS = ["expiry", "strike", "kind", "bid", "ask"]


def symbols(x, root="XYZ"):
    return [
        f"{root}{e:%y%m%d}{k[0].upper()}{1000 * s:08.0f}"
        for e, s, k in zip(x["expiry"], x["strike"], x["kind"], strict=True)
    ]


def halves(chain=CHAIN):
    return [chain[chain["kind"] == k].reset_index(drop=True) for k in ("call", "put")]


def csv(columns, above="", **options):
    return above + pd.concat(
        [pd.Series(x, name=k).reset_index(drop=True) for k, x in columns], axis=1
    ).to_csv(index=False, **options)


def beside(call, put):
    def side(name, x):
        return [
            (name, symbols(x)),
            ("Last Sale", 0 * x["bid"]),
            ("Bid", x["bid"]),
            ("Ask", x["ask"]),
            ("IV", 0 * x["bid"]),
        ]

    top = "\nXYZ Index,Last: 1000.0,Change:  3.5\n"
    top += '"Date: March 1, 2024 at 4:00 PM EST",Bid: 999,Ask: 1001\n'
    expiry = ("Expiration Date", call["expiry"].dt.strftime("%a %b %d %Y"))
    return csv([expiry, *side("Calls", call), ("Strike", call["strike"]), *side("Puts", put)], top)


def mirrored(left, right):
    strikes = ("STRIKE", left["strike"].map("{:,.2f}".format))
    own = [("OI", ["-"] * len(left)), ("BID QTY", ["1,000"] * len(left))]
    return csv(
        [
            ("EXPIRY", left["expiry"]),
            *own,
            ("BID", left["bid"]),
            ("ASK", left["ask"]),
            strikes,
            ("BID", right["bid"]),
            ("ASK", right["ask"]),
            *own,
        ]
    )


def prefixed(call, put):
    sides = [
        (f" [{s}_{k.upper()}]", x[k])
        for s, x in zip("PC", (put, call), strict=True)
        for k in ("bid", "ask")
    ]
    return csv(
        [
            (" [QUOTE_DATE]", call["date"]),
            (" [EXPIRE_DATE]", call["expiry"]),
            (" [STRIKE]", call["strike"]),
            *sides,
        ]
    )


X = CHAIN
QUOTED = [("Bid", X["bid"]), ("Ask", X["ask"])]
DATED = {"date": "2024-03-01"}
LAYOUTS = {
    "long": (CHAIN.to_csv(index=False), {}),
    "calls beside puts, under a title": (beside(*halves()), {}),
    "mirrored": (mirrored(*halves()), DATED),
    "mirrored, with the puts first": (mirrored(*halves()[::-1]), DATED),
    "prefixed": (prefixed(*halves()), {}),
    "symbols alone": (
        csv([("Contract Name", symbols(X)), *QUOTED, ("Implied Volatility", ["31.25%"] * len(X))]),
        DATED,
    ),
    "strikes in thousandths": (
        csv(
            [
                ("date", X["date"].dt.strftime("%Y%m%d")),
                ("symbol", symbols(X)),
                ("exdate", X["expiry"].dt.strftime("%Y%m%d")),
                ("cp_flag", X["kind"].str[0].str.upper()),
                ("strike_price", 1000 * X["strike"]),
                ("best_bid", X["bid"]),
                ("best_offer", X["ask"]),
            ]
        ),
        {},
    ),
    "continental, with stated columns": (
        csv(
            [
                ("Tag", X["date"].dt.strftime("%d.%m.%Y")),
                ("Verfall", X["expiry"].dt.strftime("%d.%m.%Y")),
                ("Basis", X["strike"]),
                ("Art", X["kind"].str.title()),
                ("Geld", X["bid"]),
                ("Brief", X["ask"]),
            ],
            sep=";",
            decimal=",",
        ),
        {"columns": {"date": "Tag", "strike": "Basis", "bid": "Geld", "ask": 5}},
    ),
    "days to expiry, in JSON": (
        X.assign(dte=(X["expiry"] - DATE).dt.days)
        .drop(columns=["expiry", "date"])
        .to_json(orient="records"),
        DATED,
    ),
}


def assert_is_the_chain(found):
    assert (found["date"].dt.normalize() == DATE).all()
    assert found[TERMS].sort_values(TERMS).to_numpy().tolist() == CHAIN[TERMS].to_numpy().tolist()


@pytest.mark.parametrize(("text", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_the_same_chain(text, options):
    assert_is_the_chain(hc.read_chain(io.StringIO(text), **options))


def test_frames_are_read_as_files_are():
    assert_is_the_chain(hc.read_chain(pd.read_csv(io.StringIO(mirrored(*halves()))), **DATED))
    assert_is_the_chain(hc.read_chain(CHAIN.set_index(["expiry", "strike"])))
    assert_is_the_chain(hc.read_chain(pl.from_pandas(CHAIN)))


def test_it_says_which_columns_it_took():
    found = hc.read_chain(io.StringIO(beside(*halves())))
    assert found["spot"].eq(1000).all()
    assert found.attrs["columns"]["put_bid"] == "Bid 9"
    assert found.attrs["ignored"] == ["Last Sale 2", "IV 5", "Last Sale 8", "IV 11"]


@pytest.mark.parametrize(
    ("heading", "form"), [("iv", "{:.4f}"), ("iv", "{:.2%}"), ("IV (%)", "pct"), ("iv", "pct")]
)
def test_a_volatilitys_unit_is_its_columns(heading, form):
    cells = [f"{100 * x:.2f}" if form == "pct" else form.format(x) for x in (0.2, 0.25, 1.8)]
    found = hc.read_chain(
        io.StringIO(csv([("strike", [90, 100, 110]), (heading, cells)])),
        **DATED,
        expiry="2024-04-19",
    )
    assert found["volatility"].tolist() == pytest.approx([0.2, 0.25, 1.8])


def test_a_unit_in_doubt_is_named():
    with pytest.warns(hc.DataWarning, match="no unit"):
        hc.read_chain(pd.DataFrame({"strike": [100], "iv": [3.0]}), **DATED, expiry="2024-04-19")


def read(frame, **options):
    return hc.read_chain(io.StringIO(frame.to_csv(index=False)), **options)


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (X.drop(columns="date"), {}, "no date; give `date`"),
        (X.drop(columns="kind"), {}, "no column says call or put"),
        (X.rename(columns={"ask": "Brief"}), {}, r"columns=\{'ask': 'Brief'\}"),
        (X.rename(columns={"strike": "Basis"}), {}, r"columns=\{'strike': 'Basis'\}"),
        (X.assign(kind=["swap", *X["kind"][1:]]), {}, "line 2, 'swap', is not a call or a put"),
        (X.assign(strike=X["strike"].mask(X.index == 3)), {}, "line 5 has no strike"),
        (X.assign(date="03/04/2024", expiry="05/06/2024"), {}, "ambiguous"),
        (X.assign(ticker=["A", "B"] * (len(X) // 2)), {}, "'A', 'B'; set `ticker`"),
        (X.assign(symbol=symbols(X.assign(kind="put"))), {}, "among the other kind"),
        (X, {"expiry": "2024-04-19"}, "has several"),
        (X, {"rate": 5}, "0.04"),
        (X[:0], {}, "no table of quotes"),
    ],
)
def test_what_is_open_is_refused_with_its_cause(frame, options, cause):
    with pytest.raises(hc.InputError, match=cause):
        read(frame, **options)


def quotes_of(chain):
    return hc.calibrate(chain, draws=0).quotes


def test_options_age_by_the_clock_and_settle_by_their_root():
    both = pd.concat(
        [X.assign(symbol=symbols(X, root), date="2024-03-01T15:00:00Z") for root in ("SPX", "SPXW")]
    )
    hours = quotes_of(read(both)).groupby("root")["years"].min() * 365 * 24
    # It is 10:00 in New York.
    assert hours.to_dict() == pytest.approx({"SPX": 49 * 24 - 0.5, "SPXW": 49 * 24 + 6})


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_forwards_discounts_and_volatilities_come_from_the_quotes(exercise):
    given = {"rate": 0.05, "spot": 1000, "exercise": exercise} if exercise == "american" else {}
    found = quotes_of(hc.read_chain(made(exercise), **given)).query("used")
    years = found["years"]
    np.testing.assert_allclose(found["forward"], TRUTH.forward(years), atol=0.02)
    np.testing.assert_allclose(found["discount"], TRUTH.discount(years), atol=1e-4)
    np.testing.assert_allclose(
        found["volatility"], TRUTH.volatility(found["strike"], years), atol=5e-4
    )
    assert ((found["kind"] == "call") == (found["strike"] > found["forward"])).all()


def test_american_quotes_must_be_declared_and_need_a_rate():
    with pytest.warns(hc.DataWarning, match="look American"):
        quotes_of(made("american"))
    with pytest.raises(hc.InputError, match="give `rate`"):
        quotes_of(made("american").assign(exercise="american"))


def test_each_faulty_quote_is_set_aside_with_its_reason_and_moves_nothing():
    chain = CHAIN.set_index(["kind", "expiry", "strike"]).sort_index()
    faults = {
        ("put", EXPIRIES[0], 875): ([0, 1], "without a bid"),
        ("put", EXPIRIES[0], 925): ([1.2, 0.8], "crossed"),
        ("put", EXPIRIES[1], 900): ([1.3, 1.3], "arbitrage"),
        ("put", EXPIRIES[1], 975): ([0.7, 0.7], "arbitrage"),
        ("call", EXPIRIES[1], 1075): ([100, 100], "outside its bounds"),
    }
    for key, (factors, _) in faults.items():
        chain.loc[key, ["bid", "ask"]] = chain.loc[key, ["bid", "ask"]].to_numpy(float) * factors
    found = hc.calibrate(pd.concat([chain, chain[-30:-29]]).reset_index(), draws=0)
    reasons = found.quotes.set_index(chain.index.names)["reason"]
    assert reasons[~reasons.isin(["", "in the money", "repeated"])].to_dict() == {
        k: x for k, (_, x) in faults.items()
    }
    assert (reasons == "repeated").sum() == 1
    assert found.pricer.volatility(950, 0.5) == pytest.approx(TRUTH.volatility(950, 0.5), abs=3e-4)


def test_a_quote_far_off_its_smile_is_stale_though_it_breaks_no_bound():
    strikes, volatilities = [610, 730, 860, 1000, 1160, 1330], [0.23, 0.22, 0.21, 0.15, 0.19, 0.18]
    smile = pd.DataFrame({"strike": strikes, "volatility": volatilities})
    found = quotes_of(smile.assign(date=DATE, expiry=EXPIRIES[1], forward=1000.0, discount=1.0))
    assert found["reason"].tolist() == ["", "", "", "stale", "", ""]


def test_a_last_price_counts_only_if_it_is_of_that_day():
    last = X.assign(last=(X["bid"] + X["ask"]) / 2, last_trade_date=DATE, volume=5).drop(
        columns=["bid", "ask"]
    )
    last.loc[1, "last_trade_date"], last.loc[3, "volume"] = DATE - pd.Timedelta(days=1), 0
    assert quotes_of(read(last))["reason"][[1, 3, 5]].tolist() == [
        "not traded that day",
        "without a price",
        "",
    ]


@pytest.mark.parametrize(
    ("chain", "cause"),
    [
        (X.assign(bid=0.0), "84 without a bid; for a closed market"),
        (X.assign(date=pd.Timestamp("2025-01-02")), "84 expired"),
        (X.assign(bid=X["ask"], ask=X["bid"]), "swapped"),
        (X.assign(bid=100 * X["bid"], ask=100 * X["ask"]), "other units than the strikes"),
        (X.assign(kind=X["kind"][::-1].to_numpy()), "calls and puts may be swapped"),
        (X[X["kind"] == "call"].assign(rate=0.05), "give `spot`"),
    ],
)
def test_a_chain_too_poor_to_calibrate_is_refused(chain, cause):
    with pytest.raises(hc.InputError, match=cause):
        hc.calibrate(chain)


def test_a_forward_that_is_assumed_or_a_wrong_spot_is_named():
    with pytest.warns(hc.DataWarning, match="dividends"):
        quotes_of(X[X["kind"] == "call"].assign(spot=1000.0, rate=0.03))
    with pytest.warns(hc.DataWarning, match="the spot is 100, but the quotes imply 997"):
        quotes_of(X.assign(spot=100.0))
