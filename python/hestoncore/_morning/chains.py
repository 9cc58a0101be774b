"""A morning's chains of option quotes, as smiles for the book."""

from __future__ import annotations

import statistics
from collections.abc import Mapping
from typing import Any

from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._book.positions.held import NOT_IN_PRICES, Held
from hestoncore._book.positions.known_names import require_known
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.terms import OPTIONS
from hestoncore._options.calibration.calibrate import calibrate
from hestoncore._options.calibration.result import Calibration
from hestoncore._options.chains.read import read_chain


def smiles_of(chains: Mapping[Any, Any], held: Held, quotes: Quotes) -> dict[str, Calibration]:
    """Calibrate to each chain, by its asset. The key None stands for the only one with options."""
    found = {}
    for name, chain in chains.items():
        asset = _only_underlying(held) if name is None else quotes.underlying(str(name))
        require_known([asset], quotes.names, NOT_IN_PRICES)
        try:
            with collecting() as notes:
                is_fitted = isinstance(chain, Calibration)
                found[asset] = chain if is_fitted else _calibrated(chain, asset, held, quotes)
        except InputError as error:
            advice = "the command `hestoncore calibrate` has more options, and what it saves serves"
            raise InputError(f"for the chain of {asset!r}, {error}; {advice}") from None
        for note in notes:
            warn(f"for the chain of {asset!r}, {note}", DataWarning)
    return found


def _only_underlying(held: Held) -> str:
    names = list(dict.fromkeys(x.asset for x in held.rows if x.kind in OPTIONS))
    if len(names) != 1:
        own = f"options on {first_few(list(map(repr, names)))}" if names else "no options"
        raise InputError(f"the positions have {own}, so `chain` must name its asset, as SPX=FILE")
    return names[0]


def _calibrated(chain: Any, asset: str, held: Held, quotes: Quotes) -> Calibration:
    """Take from the prices and the positions whatever the chain does not say."""
    options, quote = [x for x in held.rows if x.kind in OPTIONS and x.asset == asset], quotes[asset]
    facts: dict[str, Any] = {}
    if options and all(x.is_american for x in options):
        facts = {"exercise": "american", "rate": statistics.median(x.interest for x in options)}
    try:
        table = read_chain(chain, **facts)
    except InputError as error:
        if "`date`" not in str(error) or quote.date is None:
            raise
        table = read_chain(chain, date=quote.date, **facts)
    if "spot" not in table and facts:
        table = table.assign(spot=quote.price)
    days = table["date"].dt.tz_localize(None).dt.normalize()
    known = days[days <= (quote.date or pd.Timestamp.max)]
    found: Calibration = calibrate(
        table[days == (known if len(known) else days).max()], factors=2, draws=0
    )
    return found
