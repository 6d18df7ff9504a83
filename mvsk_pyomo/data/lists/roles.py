"""Which columns of a broker's file hold the shares, the price and the value.

Headings suggest them, and shares x price = value checks them.
"""

import itertools
import re
from typing import NamedTuple

import numpy as np

from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.errors import DataError
from mvsk_solvers.arrays import Array

IN_ONE_CURRENCY = re.compile(r"(?:[ (\[])[A-Z]{3}[)\]]?$|[$€£¥]|(?i:\bbase\b)")
_NOT_OF_TODAY = re.compile(
    "cost|purchase|paid|average|avg|basis|book|prior|begin|gain|loss|change|chng|realized|einstand"
    "|account|number|mult|rate|fx|yield|income|dividend|beta|return|buy|entry|invested|kauf|chg"
)
_ROLES = ("shares", "price", "value")
_WORDS = vocabulary.QUANTITIES, vocabulary.PRICES, (*vocabulary.MARKET_VALUES, *vocabulary.AMOUNTS)
_PARTS = "^shares|^units|quantity|^qty", "price|kurs$|^clos", "value|wert"


class Roles(NamedTuple):
    shares: int | None
    price: int | None
    value: int | None


def find_roles(listing: Listing, numbers: dict[int, Array]) -> Roles:
    """Choose the columns of shares, price and value.

    `numbers` holds each numeric column that is not in percent, with NaN for a blank.
    """
    stated = [listing.column(getattr(listing.layout, role)) for role in _ROLES]
    free = [j for j in numbers if j not in stated and max(_fit(listing, j)) >= 0]
    # Some brokers head the quantity "Amount", but none heads it "Market value".
    factors = [j for j in free if j not in listing.headed(free, vocabulary.MARKET_VALUES)]
    unstated = factors, factors, free
    choices = [rest if j is None else [j] for j, rest in zip(stated, unstated, strict=True)]
    # Beside a stated value in the account's currency, the product may be another column.
    products = _products(numbers, *choices) or _products(numbers, *choices[:2], free)

    def merit(product: tuple[int, ...]) -> tuple[int, bool]:
        fit = sum(_fit(listing, j)[role] for role, j in enumerate(product))
        return fit, bool(np.all(np.nan_to_num(numbers[product[0]]) % 1 == 0))

    most = max(map(merit, products), default=None)
    best = [product for product in products if merit(product) == most]
    found, tied = list(stated), []
    for role in range(3):
        agreed = list(dict.fromkeys(product[role] for product in best))
        rest = [j for j in choices[role] if j not in found]
        # The product may be in each position's own currency, beside a value in the account's.
        rest = [j for j in rest if role == 2 or j in agreed or not best]
        ranks = [_rank(listing, j, role, j in agreed) for j in rest]
        top = [j for j, rank in zip(rest, ranks, strict=True) if rank == max(ranks) and any(rank)]
        if stated[role] is None and len(top) == 1:
            found[role] = top[0]
        elif stated[role] is None and top and role == 2:
            raise listing.unclear(top, "market value", "value")
        elif stated[role] is None and role == 0:
            tied = top
    if tied and found[2] is None:
        raise listing.unclear(tied, "quantity", "shares")
    unknown = [j for j in free if j not in found and may_be_value(listing, j)]
    roles = Roles(*found)
    if roles.value is None:
        return _completed(listing, roles, unknown, list(numbers))
    # Shares x the price paid = the cost is a product too, so a heading must confirm the value.
    headed = _fit(listing, roles.value)[2] or (
        roles.price is not None and _fit(listing, roles.price)[1]
    )
    if unknown and not headed and stated[1:] == [None, None]:
        _warn_of_guess(listing, roles.value)
    return roles


def _products(numbers: dict[int, Array], *choices: list[int]) -> list[tuple[int, ...]]:
    """Every choice of three columns for which shares x price = value."""
    return [c for c in itertools.product(*choices) if len(set(c)) == 3 and _multiply(numbers, *c)]


def may_be_value(listing: Listing, column: int) -> bool:
    return _fit(listing, column)[:2] == [0, 0]


def _completed(listing: Listing, roles: Roles, unknown: list[int], columns: list[int]) -> Roles:
    """No column of values was found. Unless the shares are enough, pick one or ask the user."""
    if roles.shares is not None and (
        roles.price is not None or listing.layout.shares or not unknown
    ):
        return roles
    if len(columns) == 1 and roles.price is None:
        if listing.heading(columns[0]):
            _warn_of_guess(listing, columns[0])
        return roles._replace(value=columns[0])
    if not unknown:
        raise DataError(
            "it has no market value or quantity. If it lists weights, drop --market-values; or "
            "name the column with value = or shares = under [current] in a file for --layout."
        )
    raise listing.unclear(
        unknown, "market value", "value", " For a quantity or a price, write shares = or price =."
    )


def _warn_of_guess(listing: Listing, column: int) -> None:
    listing.warnings.append(
        f"{listing.shown(column)} was read as what each holding is worth now. Say which column "
        "that is with value =, or which is the quantity with shares =, under [current] in a file "
        "for --layout."
    )


def _fit(listing: Listing, column: int) -> list[int]:
    """How well a column's heading suits shares, price and value.

    Each gets 2 for a known heading, 1 for a partial match, or 0. All get -1 if the heading is of
    something else, such as a cost or a gain.
    """
    name = key(listing.heading(column))
    known = [2 * (name in words) for words in _WORDS]
    if not any(known) and _NOT_OF_TODAY.search(name):
        return [-1] * 3
    return known if any(known) else [int(bool(re.search(part, name))) for part in _PARTS]


def _rank(listing: Listing, column: int, role: int, multiplies: bool) -> tuple[int, ...]:
    heading, fit = listing.heading(column), _fit(listing, column)[role]
    if role < 2:
        return multiplies, fit
    plainly = key(heading) == "marketvalue", key(heading) in vocabulary.MARKET_VALUES
    return *plainly, bool(fit and IN_ONE_CURRENCY.search(heading)), bool(fit), multiplies, fit


def _multiply(numbers: dict[int, Array], shares: int, price: int, value: int) -> bool:
    """Whether shares x price = value in most rows that have all three.

    A column of ones would fit trivially, so it does not count.
    """
    s, p, v = (numbers.get(j, np.array([np.nan])) for j in (shares, price, value))
    full = np.isfinite(s * p * v) & (v != 0)
    agree = agrees(s * p, v) & full
    return bool(
        2 * agree.sum() > full.sum() and np.any(agree & (s != 1)) and np.any(agree & (p != 1))
    )


def agrees(product: Array, value: Array) -> np.ndarray:
    """Equal, but for a price or a value that was rounded."""
    return np.abs(np.abs(product) - np.abs(value)) <= 0.006 * np.abs(value) + 0.01
