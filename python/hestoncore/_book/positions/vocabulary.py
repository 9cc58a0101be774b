"""The headings that a table of positions may have, and the words in its cells."""

from __future__ import annotations

import re
from functools import lru_cache

from hestoncore._io.contracts import TERM_HEADINGS, right_of
from hestoncore._io.currencies import CURRENCY_HEADINGS
from hestoncore._io.headings import plain
from hestoncore._io.roles import Vocabulary

HEADINGS = Vocabulary(
    asset="symbol ticker ticker_symbol holding_ticker stock_symbol option_symbol contract_symbol "
    "trading_symbol local_symbol symbol/isin symbool symbool/isin symbol/cusip sym tic ric asset "
    "bloomberg_ticker code stock_code instrument financial_instrument security stock contract pair",
    description="description security_description instrument_description name security_name "
    "instrument_name investment_name name_of_issuer product company isin cusip sedol figi permno",
    underlying="underlying underlying_symbol underlying_ticker underlier root",
    quantity="quantity qty shares shares_held no_of_shares number_of_shares share_quantity units "
    "contracts net_quantity net_qty shares/par_value ssh_prnamt cantidad quantité quantità stück "
    "stückzahl anzahl menge aantal 数量",
    amount="market_value mkt_val mkt_value market_val mv current_value cur_val position_value "
    "local_market_value market_value_local local_value lokale_waarde value total_value net_value "
    "equity exposure net_exposure money valuation wert kurswert marktwert waarde valeur valor "
    "valore betrag amount notional notional_value",
    base_amount="base_value base_market_value market_value_base value_base base_currency_value",
    size="position pos net_position position_size holding holdings held size balance",
    weight="weight weighting portfolio_weight allocation gewicht gewichtung",
    price="option_price premium mark mark_price mid last last_price ltp market_price current_price "
    "close close_price closing_price price share_price px_last kurs slotkoers koers cours prix "
    "preis prezzo precio",
    multiplier="multiplier mult contract_multiplier contract_size lot_size point_value",
    currency=CURRENCY_HEADINGS,
    kind="kind security_type sec_type instrument_type asset_type product_type asset_class "
    "asset_category type class category",
    **TERM_HEADINGS,
    implied="implied iv implied_volatility implied_vol impl_vol mark_iv volatility vol",
    interest="interest interest_rate risk_free risk_free_rate",
    dividend="dividend_yield div_yield dividend dividends div",
    cash_dividend="cash_dividend cash_dividends dividend_amount dividend_per_share",
    ex_date="ex_date ex_dates ex_dividend_date ex_div_date",
    exercise="exercise exercise_style exercise_type option_style",
    settlement="settlement settlement_type settlement_method settlement_style",
    side="side position_side long/short l/s direction buy/sell sign",
    is_short="is_short short short_sale short_flag",
    is_long="is_long long",
    as_of="as_of as_of_date date report_date position_date valuation_date holdings_date",
    trade="trade_date date/time transaction_date transaction_type proceeds commission order_id",
    lot_date="date_acquired acquired purchase_date open_date opened entry_date settlement_date",
    group="desk strategy sector portfolio portfolio_id account account_id account_number "
    "account_name book trader fund region country industry",
    ignored="term holding_period rating recommendation",
)
#: What `columns` may state.
ROLES = tuple(k for k in HEADINGS.headings if k not in ("size", "trade", "lot_date", "ignored"))
#: Tables use these headings for anything, so the cells must show that they hold kinds.
LOOSE_KINDS = "type", "class", "category"
SIZE_ROLES = "quantity", "amount", "base_amount", "size", "weight"

#: A cell has the first kind of which it holds a word. "other" cannot be valued.
KIND_WORDS = {
    "option": "option options opt fop optidx optstk",
    "future": "future futures fut futidx futstk",
    "cash": "cash sweep money_market pending_activity",
    "fund": "etf etfs etn etc fund funds reit",
    "other": "bond bonds bill bills note notes swap swaps forward forwards warrant warrants cds",
    "stock": "stock stocks stk equity equities share shares common preferred adr cfd index crypto "
    "cryptocurrency coin commodity spot fx forex currency aktie aktien",
}
IS_AMERICAN = {"american": True, "a": True, "european": False, "e": False}
IS_SETTLED_IN_CASH = {"cash": True, "physical": False, "shares": False, "delivery": False}
SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
FLAGS = dict.fromkeys(["y", "yes", "true", "1", "x"], 1) | dict.fromkeys(
    ["n", "no", "false", "0"], -1
)
#: A title over some rows that gives their side or their kind.
SECTION = r"(?i)^(?:(long|short)s?\b[ \w]{0,12}|(?:\w+ )?(option|future|put|call)s(?: contracts)?)$"


@lru_cache(maxsize=1024)
def kind_of(text: str) -> str | None:
    """Read a cell of a column of kinds."""
    words = f" {plain(text)} "
    if right := right_of(text):
        return right
    held = (k for k, x in KIND_WORDS.items() for w in x.split() if f" {plain(w)} " in words)
    return {"fund": "stock"}.get(found := next(held, ""), found) or None


def side_of(text: str) -> int | None:
    """Return 1 for a cell that says long, and -1 for short."""
    more = r"(?: (?:short|long|to \w+|stock|equity|position|sale|put|call))?"
    found = re.fullmatch(f"({'|'.join(SIDES)}){more}", plain(text))
    return SIDES[found[1]] if found else None
