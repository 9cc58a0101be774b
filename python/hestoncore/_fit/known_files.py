"""Reading the files that a fit takes: prices, events and implied volatilities."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from hestoncore._base.errors import InputError, collecting
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._fit.estimators.registry import columns_of
from hestoncore._io.tables.bars import BAR_COLUMNS
from hestoncore._market.known.event_tables import events_from
from hestoncore._market.known.events import Events, plain_ticker
from hestoncore._market.known.implied import on_dates
from hestoncore._market.prices.assets import assets_at, each_changed
from hestoncore._market.prices.price_file import Reading
from hestoncore._market.prices.read import read_bars, read_prices
from hestoncore._model.informed import with_part


class Known:
    """The events and implied volatilities in the files at `paths`, for one asset or for many."""

    def __init__(self, paths: Mapping[str, Any], reading: Mapping[str, Any]) -> None:
        self.paths, self._reading = paths, reading
        self.events: Events | None = None
        if "events" in paths:
            given = Path(paths["events"]) if isinstance(paths["events"], str) else paths["events"]
            self.events = self._read("events", partial(events_from, given))

    def _read(self, file: str, reader: Callable[[str | None, Any], Any]) -> Any:
        """Let the prices' order of dates serve, where a file leaves the same doubt."""
        columns = self.paths.get(f"{file}_columns")
        try:
            return reader(None, columns)
        except InputError as error:
            if "`date_order`" not in str(error) or "date_order" not in self._reading:
                raise InputError(str(error).replace("columns={'", f"columns={{'{file}.")) from None
            return reader(self._reading["date_order"], columns)

    def model(self, name: str) -> str:
        """Add the part that reads an implied volatility, if there is one."""
        return with_part(name, "implied", self.paths.get("implied"))

    def one_asset(self, file: str, settings: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
        """Read the prices, and return them with the settings of their fit."""
        name, model = self._name(file), settings["model"]
        prices = read_for(model, file, self._reading)
        own = {**settings, "model": self.model(model)}
        if self.events is not None:
            own["events"] = self.events_of(file)
        return self.joined({name: prices})[name], own

    def events_of(self, file: str) -> Events | None:
        """Pick those of the asset in a file."""
        name = self._name(file)
        if self.events is not None and "ticker" in self._reading:
            return self.events.of_any([name], [name])
        return None if self.events is None else self.events.of_only(name)

    def _name(self, file: str) -> str:
        return str(
            self._reading.get("ticker")
            or Reading(**self._reading).close
            or Path(file).name.split(".")[0]
        )

    def joined(self, assets: Mapping[str, Any]) -> Mapping[str, Any]:
        """Give each asset the implied volatility that has its name, or else the only one."""
        if (path := self.paths.get("implied")) is None:
            return assets
        given = self._read(
            "implied",
            lambda order, columns: assets_at(path, Reading(date_order=order, columns=columns), ()),
        )
        keys = {plain_ticker(key): key for key in given}
        sources = {name: keys[plain_ticker(name)] for name in assets if plain_ticker(name) in keys}
        if not sources and len(given) > 1:
            raise InputError(
                f"the implied volatilities are those of {first_few(list(map(repr, given)))}, and "
                f"the prices those of {first_few(list(map(repr, assets)))}"
            )
        sources = sources or dict.fromkeys(assets, next(iter(given)))
        # Holidays leave blanks in such a file. Longer gaps are reported beside the prices.
        with collecting():
            series = {key: given[key]["close"] for key in set(sources.values())}

        def with_implied(name: str, prices: Any) -> Any:
            if name not in sources:
                return prices
            bars = prices.to_frame("close") if isinstance(prices, pd.Series) else prices
            zone = bars.attrs.get("zone", "")
            return bars.assign(implied=on_dates(series[sources[name]], bars.index, zone))

        return each_changed(assets, with_implied)


def columns_for(model: str) -> tuple[str, ...]:
    """Name what to read beside the close."""
    return BAR_COLUMNS if any(columns_of(model).values()) else ()


def read_for(model: str, file: str, reading: Mapping[str, Any]) -> Any:
    """Read what a model can use of a file. A file of returns has no bars."""
    has_bars = columns_for(model) and "returns" not in reading
    return (read_bars if has_bars else read_prices)(file, **reading)
