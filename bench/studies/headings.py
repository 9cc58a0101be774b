"""List every heading that the readers know."""

from collections.abc import Iterable, Mapping

from bench.publish import publish, table
from hestoncore._book.positions.vocabulary import HEADINGS, KIND_WORDS
from hestoncore._io.currencies import CURRENCY_HEADINGS
from hestoncore._io.headings import WORDS
from hestoncore._io.tables.rates import RATE_HEADINGS
from hestoncore._io.tables.shape import CONTRACT_HEADINGS
from hestoncore._market.known.event_tables import EVENT_HEADINGS
from hestoncore._morning.actual import ACTUAL_HEADINGS
from hestoncore._morning.limits import LIMIT_HEADINGS
from hestoncore._options.chains.layout import CHAIN_HEADINGS


def listing(first: str, second: str, roles: Mapping[str, Iterable[str]]) -> str:
    rows = [(role, ", ".join(x.replace("_", " ") for x in own)) for role, own in roles.items()]
    return table([first, second], rows)


if __name__ == "__main__":
    others = {"currency": CURRENCY_HEADINGS.split(), "contract": CONTRACT_HEADINGS}
    kinds = {kind: words.split() for kind, words in KIND_WORDS.items()}
    publish("headings.md", "price_words", listing("announces", "words", WORDS))
    publish(
        "headings.md",
        "price_headings",
        listing("role", "headings", others | RATE_HEADINGS.headings),
    )
    publish("headings.md", "position_headings", listing("role", "headings", HEADINGS.headings))
    publish("headings.md", "kind_words", listing("kind", "words", kinds))
    publish("headings.md", "event_headings", listing("role", "headings", EVENT_HEADINGS.headings))
    publish("headings.md", "chain_headings", listing("role", "headings", CHAIN_HEADINGS.headings))
    own = LIMIT_HEADINGS.headings | ACTUAL_HEADINGS.headings
    publish("headings.md", "morning_headings", listing("role", "headings", own))
