"""Comparing what an example prints with the text that the manual shows for it.

The words must be the same. A number may differ by its rounding, and by four standard deviations of
the difference between two runs, since another seed or instruction set gives another run.
"""

import math
import re
from difflib import unified_diff

#: Dates and levels of probability are labels, and so are compared as words.
LABEL = r"\d{4}-\d\d-\d\d|(?:5|50|90|95|97\.5|99)%"
NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
TOKEN = re.compile(rf"{LABEL}|({NUMBER})|[^\W\d]\w*|\S")
#: In standard errors of one run. A normal difference strays so far once in 16,000 numbers.
SPREAD = 4 * math.sqrt(2)
#: Every fit reaches this effective sample size.
ESS = 400


def posterior(mean, sd, *others):
    """Give the errors of a summary's row: mean, sd, quantiles, and any MC error and ESS."""
    # A run stops on its worst parameter, so the others' ESS may be anything above that.
    quantiles, own = (others[:2], ["15%", math.inf]) if len(others) == 4 else (others, [])
    # An sd errs by sqrt((kurtosis - 1) / (4 ESS)) of itself: 10% for a skewed law such as a jump
    # rate's. A normal law's 5% quantile errs by 6.4% of its distance from the mean, and a skewed
    # one's by more. A median errs by 1.25 times as much as the mean.
    error = sd / math.sqrt(ESS)
    return error, "10%", *(max(0.08 * abs(x - mean), 1.25 * error) for x in quantiles), *own


def interval(mean, low, high):
    """Give the same without the sd, which the 90% interval gives."""
    error, _, *ends = posterior(mean, (high - low) / 3.29, low, high)
    return error, *ends


PARAMETER = r"(mu|kappa|theta|sigma|rho|jump_\w+) "
SUMMARY = {
    PARAMETER: posterior,
    "Long-run .* without jumps": ("1%", "1%", "3%"),
    "Long-run": ("2%", "3%"),
    "The expected return": (1,),
    "There are": ("6%", 0.25, "3%"),
    # The seconds, the ESS and the tail index describe one run. The word "Converged" vouches for it.
    "Converged": (math.inf,),
}
#: Losses near the value at risk move the count of breaches, from 20 to 22 over sixteen seeds.
BREACHES = {r"9[\d.]+% ": (0.6, 0, 0.1, 0.1, 0.1, "1%", 0.05, 0.01)}

#: By page, and by how a line begins: the Monte Carlo standard errors of its numbers, in their own
#: units or as a share of themselves. The last serves for any further ones. The numbers of any other
#: line have none. Where an example prints an error, this is about that. Elsewhere it is judged from
#: the scatter between seeds and instruction sets.
ERRORS = {
    "README.md": {PARAMETER: interval, "VaR": ("1%",), "Its error": (0, 0.1)},
    "getting-started.md": SUMMARY,
    "intraday.md": SUMMARY,
    "continuous-time.md": {
        **SUMMARY,
        # 200 returns hardly say how two factors share the variance, and 32 draws are averaged.
        r"19\d ": (0, "10%"),
    },
    "pricing.md": {"At the money": ("1%", "2%"), "The average": (0.01,)},
    # The best fit has no Monte Carlo error. The rest come from 200 draws.
    "calibration.md": {
        r"(v0|kappa|theta|sigma|rho|jump_\w+) ": (0, "15%", "10%"),
        "From one": ("1%", "3%"),
    },
    "checking.md": {
        r"(kappa|rho)( +-?\d+\.\d){8}": ("8%",),
        PARAMETER: (0.02, "4%"),
        "feller_ratio|half_life": ("6%", "3%", "6%"),
        "mean ": (0.002, 0, 0.04),
        "sd |skewness ": (0.002, 0, 0.02),
        "kurtosis |ljung_box": ("0.3%", 0, 0.005),
        "heston |bates ": (0.04, 0.01, 0.06, 0.015),
    },
    "learning.md": {PARAMETER: posterior, "The volatility": ("1%", 0.05)},
    "risk.md": {
        **BREACHES,
        "Over the next": (0, 0, "1.5%", "2%"),
        "The horizon": ("3%",),
        "long,|short,": ("1.5%", 0.07, "1.5%", 0.1),
        "volatility": ("1%",),
        "The log score": (0.001,),
    },
    "book.md": {
        **BREACHES,
        r"0\.9\d\d ": (0, "1%", "3%", "1%", "3%"),
        r"\w+ +498 ": (0, "2%", 0.015),
        "banks |chips |bonds ": (800,),
        r"0\.\d\d ": (0, 0, 0.002),
        "{'banks'": (0.01,),
    },
    "desk.md": {
        r"0\.975 ": (0, "3%"),
        r"\d+$": ("2%",),
        "core |abroad |options ": ("3%",),
        r"SPY \S+ \d+ ": (0, "2%"),
    },
    "morning.md": {"The value at risk": ("2%",)},
}


def _value(text):
    return float(text.replace(",", ""))


def _rounding(text):
    """Two figures that round either way differ by a unit of the last digit. A count is exact."""
    digits, _, exponent = text.partition("e")
    _, point, decimals = digits.partition(".")
    return 1.001 * 10.0 ** (int(exponent or 0) - len(decimals)) if point else 0


def _words(text):
    return ["#" if token[1] else token[0] for token in TOKEN.finditer(text)]


def _numbers(text):
    return list(filter(None, TOKEN.findall(text)))


def _tolerances(shown, rules):
    """Yield each line's numbers, with how far another run's may be from them."""
    for line in re.sub(r"\n  (?=\S)", " ", shown).splitlines():
        numbers = _numbers(line)
        errors = next((x for start, x in rules.items() if re.match(start, line)), (0,))
        if callable(errors):
            errors = errors(*map(_value, numbers))
        for i, number in enumerate(numbers):
            error = errors[min(i, len(errors) - 1)]
            if isinstance(error, str):
                error = abs(_value(number)) * float(error.removesuffix("%")) / 100
            yield line, number, _rounding(number) + SPREAD * error


def differences(shown, printed, page):
    """List the ways in which a page's text block is not what was printed."""
    if _words(shown) != _words(printed):
        return ["the words differ", *unified_diff(shown.splitlines(), printed.splitlines())]
    pairs = zip(_tolerances(shown, ERRORS.get(page, {})), _numbers(printed), strict=True)
    return [
        f"{found} is not {number} ± {tolerance:.2g}, in {line!r}"
        for (line, number, tolerance), found in pairs
        if abs(_value(found) - _value(number)) > tolerance
    ]
