"""Independent option prices, from QuantLib and from Black's formula."""

import numpy as np
import QuantLib as ql
from scipy.special import ndtr

INDEX = {"v0": 0.012, "kappa": 3.5, "theta": 0.04, "sigma": 1.0, "rho": -0.72}
JUMPS = {"jump_rate": 0.3, "jump_mean": -0.1, "jump_sd": 0.12}


def black(sign, forward, strike, width):
    d = np.log(forward / strike) / width + width / 2
    return sign * (forward * ndtr(sign * d) - strike * ndtr(sign * (d - width)))


def today():
    return ql.Settings.instance().evaluationDate


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(today(), rate, ql.Actual365Fixed()))


def heston_process(p, spot=100, rate=0, dividend=0):
    terms = flat(rate), flat(dividend), ql.QuoteHandle(ql.SimpleQuote(spot)), *map(p.get, INDEX)
    return (
        ql.BatesProcess(*terms, *map(p.get, JUMPS))
        if "jump_rate" in p
        else ql.HestonProcess(*terms)
    )


def black_process(volatility, rate, dividend, spot=100):
    surface = ql.BlackConstantVol(today(), ql.NullCalendar(), volatility, ql.Actual365Fixed())
    quote, handle = ql.QuoteHandle(ql.SimpleQuote(spot)), ql.BlackVolTermStructureHandle(surface)
    return ql.BlackScholesMertonProcess(quote, flat(dividend), flat(rate), handle)


def exact_engine(process):
    if isinstance(process, ql.BatesProcess):
        return ql.BatesEngine(ql.BatesModel(process), 1e-12, 10**6)
    return ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-12, 10**6)


def options_of(engine, strikes, days, sign=1, american=False):
    found = []
    for strike, life, side in zip(
        *map(np.ravel, np.broadcast_arrays(strikes, days, sign)), strict=True
    ):
        expiry = today() + int(life)
        exercise = ql.AmericanExercise(today(), expiry) if american else ql.EuropeanExercise(expiry)
        option = ql.VanillaOption(ql.PlainVanillaPayoff(int(side), float(strike)), exercise)
        option.setPricingEngine(engine)
        found.append(option)
    return found


def prices_by(engine, *terms):
    return np.array([option.NPV() for option in options_of(engine, *terms)])
