"""`orders`: from a result to trades in whole shares."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.book import Book
from mvsk_pyomo.data.labels import ByAsset, number
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import listed, shown, warn, withheld
from mvsk_pyomo.errors import InfeasibleError, InputError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.ordering.lattice import Lattice
from mvsk_pyomo.ordering.ledger import added, settle
from mvsk_pyomo.ordering.mandate import Mandate
from mvsk_pyomo.ordering.orders import Orders
from mvsk_pyomo.ordering.positions import Positions, gather
from mvsk_pyomo.ordering.prices import origin
from mvsk_pyomo.ordering.search import best_trades
from mvsk_pyomo.result import Result
from mvsk_solvers.arrays import Array

_FAR = 0.2  # a total distance from the target's weights that deserves a warning
_MOST_NAMED, _MOST_SPARE = 12, 3_000


def orders(
    result: Result,
    lot: float | ByAsset = 1,
    fee: float = 0.0,
    min_trade: float = 0.0,
    sell_others: bool = False,
) -> Orders:
    """Find trades in whole shares that follow a result closely, within its constraints.

    The search looks for the least tracking error to the result's weights, and does not prove that
    its answer is the best. The cash after the trades and all fees is never negative, unless the
    target borrows. If no trades are found that meet a limit, those that miss it least are
    returned: a `DataWarning` gives the limit and the miss, and `Orders.missed` names it.

    Parameters
    ----------
    result
        The `Result` of a problem whose `current` is `Holdings`, or market values.
    lot
        Each trade is a multiple of this many shares, unless it closes a position. Give one number,
        such as 100 or 0.001, or a mapping by asset, in which an asset left out has 1. Default 1.
    fee
        The money paid for each order, on top of the rates of `TransactionCosts`. Default 0.
    min_trade
        The least that an order may be worth, in money. Default 0.
    sell_others
        Holdings that are not among the problem's assets are sold. If they are over half of the
        portfolio, their names may just be spelt differently, so the orders are refused unless this
        is True. Default False.

    Returns
    -------
    Orders
        The trades, the fees and the cash left. `save` writes them as a file.

    Raises
    ------
    InputError
        If there are no holdings in money, a price is missing, an argument cannot be used, or
        `sell_others` is needed.
    InfeasibleError
        If no sales can raise the cash that is owed.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()[["Equity A", "Gold"]]
    >>> account = mvsk.Holdings(prices={"Equity A": 40.0, "Gold": 90.0}, cash=25_000)
    >>> result = mvsk.solve(mvsk.Problem(returns, current=account))
    >>> print(mvsk.orders(result, lot=10, fee=1.0).tickets)
          asset side  shares  price    value
    0  Equity A  buy   370.0   40.0  14800.0
    1      Gold  buy   110.0   90.0   9900.0
    """
    instance, book = _with_money(result)
    fee, min_trade = _money(fee, "fee"), _money(min_trade, "min_trade")
    if not isinstance(sell_others, bool | np.bool_):
        raise InputError(f"sell_others is a switch, not {sell_others!r}. Write True or False.")
    if not sell_others:
        _require_few_others(book)
    gathered = partial(gather, instance, result.weights.to_numpy(), lot, fee, min_trade)
    positions = gathered()
    made = _rounded(result, instance, positions, wide=False)
    if made.missed:
        # Try again with assets that have no target. A group whose holdings are all at their caps,
        # for example, can reach its floor only by buying another member.
        spare = np.flatnonzero(instance.box.lower < instance.box.upper)[:_MOST_SPARE].tolist()
        more = gathered(spare)
        any_more = not more.target[: len(more.places)].all()
        wider = _rounded(result, instance, more, wide=True) if any_more else made
        if not wider.missed:
            positions = gathered(np.flatnonzero(wider.weights).tolist())
            made = replace(
                wider, table=wider.table.loc[positions.prices.index], prices=positions.prices
            )
    warnings = [*_of_limits(made), *made.notes, *positions.warnings, *_of_outcome(made, positions)]
    remark = ""
    if positions.cash_asset is not None:
        made, remark = _with_cash_left(made, instance.assets.labels[positions.cash_asset])
    if made.cash < 0:
        cause = "The Budget is above 1" if instance.box.budget > 1 else "The target borrows cash"
        warnings.append(f"{cause}, so the orders leave a loan of {-made.cash:,.2f}.")
    for text in warnings:
        warn(text)
    return replace(made, notes=(origin(made.prices) + remark, *warnings))


def _with_cash_left(made: Orders, asset: Hashable) -> tuple[Orders, str]:
    """The orders with the cash asset's position as part of the cash, and a sentence on that."""
    amount = float(made.table["after"].to_dict()[asset])
    remark = (
        f" The asset {shown(asset)} is the account's own cash, and takes no order: its weight is "
        f"{amount:,.2f} of the cash left."
    )
    table, prices = made.table.drop([asset]), made.prices.drop([asset])
    return replace(made, table=table, prices=prices, cash=added(made.cash, amount)), remark


def _rounded(result: Result, instance: Instance, positions: Positions, wide: bool) -> Orders:
    """Search the lattice for orders, and then book and check them independently of the search.

    Their `notes` hold only the warning about spare cash, which needs the mandate.
    """
    with solving(), withheld(), np.errstate(all="ignore"):
        mandate = Mandate.of(instance, positions, result.variables)
        lattice = Lattice(positions, mandate, instance.estimate, wide)
        settled, capital = settle(positions, best_trades(lattice)), positions.capital
        x = positions.by_asset(settled.table["after"].to_numpy() * positions.price / capital)
        spent = 1 - settled.cash / capital
        constraints, missed = mandate.verdict(x, spent)
        notes = tuple(_of_spare_cash(mandate, positions.cash_asset, x, spent, missed))
    least_cash = min(1 - mandate.box.budget, 0.0) * capital
    if settled.cash < least_cash - 1e-13 * capital:
        raise InfeasibleError(
            f"No orders were found that pay for themselves: the best leave the cash "
            f"{least_cash - settled.cash:,.2f} short, after fees of {settled.fees:,.2f}. Withdraw "
            f"less, or lower {option('fee')} or {option('min_trade')}."
        )
    variance = instance.estimate.moment(2).value(x - result.weights.to_numpy())
    return Orders(
        result=result,
        table=settled.table,
        cash=max(settled.cash, least_cash) + 0.0,
        fees=settled.fees,
        capital=capital,
        weights=pd.Series(x, result.weights.index, name="weight"),
        constraints=constraints,
        missed=missed,
        tracking_error=max(variance, 0.0) ** 0.5,
        prices=positions.prices,
        notes=notes,
    )


def _with_money(result: Result) -> tuple[Instance, Book]:
    if not isinstance(result, Result):
        raise InputError(
            f"Orders are made from a Result, not a {type(result).__name__}. Use solve(problem)."
        )
    if result.problem is None:
        raise InputError(
            "A result that was loaded from a file has no holdings or constraints to make orders "
            "from. Solve the problem again."
        )
    instance = result.problem.instance
    if (book := instance.setting.book) is None or book.capital is None:
        raise InputError(
            "Orders need to know the account in shares or money, and weights do not tell it. Give "
            "--current FILE with the shares held, or --cash AMOUNT for a first purchase; in "
            "Python, Problem(current=Holdings(shares, prices, cash))."
        )
    return instance, book


def _money(value: object, name: str) -> float:
    try:
        if (amount := number(value, name)) >= 0:
            return amount
    except InputError:
        pass
    raise InputError(f"{option(name)} is money for each order. Give 0 or more, not {value!r}.")


def _require_few_others(book: Book) -> None:
    """Refuse to sell most of the account as unknown holdings: their names may just be misspelt."""
    cash = 1 - book.weights.sum() - sum(book.outside.values())
    whole = np.abs(book.weights).sum() + book.sold_outside + max(cash, 0.0)
    if (share := book.sold_outside / whole) > 0.5 + 1e-12:
        largest_first = sorted(book.outside, key=lambda label: -abs(book.outside[label]))
        raise InputError(
            f"The orders would sell {share:.0%} of the portfolio for not being among the assets: "
            f"{listed(largest_first)}. Add their prices to the data, and check that both use the "
            f"same names. If the sales are meant, give {option('sell_others', True)}."
            + book.assets.misspelt(book.outside, among=book.weights == 0)
        )


def _of_limits(made: Orders) -> Iterator[str]:
    """Warnings of the limits that are missed, and of the equalities that are only approached."""
    table = made.constraints[made.constraints["miss"] > 0]
    broken = table.index.isin(made.missed)
    if broken.any():
        yield (
            f"The orders miss {'a limit' if broken.sum() == 1 else 'limits'}: "
            f"{_misses(table[broken])}. No trades were found that meet the whole mandate with a "
            f"capital of {made.capital:,.2f}. Loosen it, add cash, or allow a smaller "
            f"{option('lot')} or {option('min_trade')}."
        )
    if not broken.all():
        yield f"Whole lots only come near an exact target: {_misses(table[~broken])}."


def _of_spare_cash(
    mandate: Mandate, place: int | None, x: Array, spent: float, missed: tuple[str, ...]
) -> Iterator[str]:
    """Warn if the cash left over by rounding, added to the cash asset, would break a limit."""
    if place is None or not x[place]:
        return
    spare = (mandate.box.budget - spent) * np.eye(1, len(x), place)[0]
    table, broken = mandate.verdict(x + spare, spent)
    if further := [name for name in broken if name not in missed]:
        yield (
            f"If the cash that whole lots leave over counts as {shown(mandate.labels[place])} too, "
            f"then {_misses(table.loc[further])}. A smaller {option('lot')} leaves less over."
        )


def _misses(table: pd.DataFrame) -> str:
    parts = []
    for name, row in table.head(_MOST_NAMED).iterrows():
        side, bound = ("above", "upper") if row["value"] > row["upper"] else ("below", "lower")
        kind = (
            "target" if row["lower"] == row["upper"] else {"above": "cap", "below": "floor"}[side]
        )
        parts.append(
            f"{shown(name)} is {row['value']:.6g}, which is {row['miss']:.3g} {side} its {kind} of "
            f"{row[bound]:.6g}"
        )
    rest = len(table) - len(parts)
    return "; ".join(parts) + f"; and {rest:,} more, in the table of constraints" * bool(rest)


def _of_outcome(made: Orders, positions: Positions) -> Iterator[str]:
    unwanted = (positions.target == 0) & (made.table["after"] != 0).to_numpy()
    too_small = unwanted & ~positions.closed & (positions.held != 0)
    kept = too_small & (made.table["trade"] == 0).to_numpy()
    if (stuck := too_small & ~kept).any():
        least = float(np.abs(positions.held * positions.price)[stuck].min())
        yield (
            f"Traded, though the target has none: {listed(made.table.index[stuck])}. These "
            "positions are too small to sell, and the mandate could not be met with them as they "
            f"are. To have them sold instead, lower {option('min_trade')} to {int(least):,}."
        )
    if (needed := unwanted & ~too_small).any():
        yield (
            "Held, though the target has none, because the mandate could not be met in whole lots "
            f"otherwise: {listed(made.table.index[needed])}."
        )
    if kept.any():
        yield (
            f"Kept, though the target has none, for being worth less than {option('min_trade')}: "
            f"{listed(made.table.index[kept])}."
        )
    errors = (made.weights - made.result.weights).abs()
    if errors.sum() > _FAR:
        worst = int(errors.argmax())
        yield (
            f"The orders are far from the target: the weights differ by {errors.sum():.0%} in all, "
            f"and {shown(errors.index[worst])} has {made.weights.iloc[worst]:.2%} for "
            f"{made.result.weights.iloc[worst]:.2%}. Add cash, or allow a smaller "
            f"{option('lot')} or {option('min_trade')}."
        )
