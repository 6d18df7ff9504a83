"""The options that turn a solve into orders in whole shares."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import mvsk_pyomo as mvsk
from mvsk_pyomo.cli.estimate_options import Source
from mvsk_pyomo.cli.groups import options_under
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.output.files import check_destination
from mvsk_pyomo.output.formats import suffix_among

if TYPE_CHECKING:
    import pandas as pd

    from mvsk_pyomo.reports.kinds.table import Reportable

_option = options_under("Orders", show_default=False)


@dataclass(frozen=True)
class OrderOptions:
    orders: Annotated[
        Path | None, _option("Write orders in whole shares, as .csv or .xlsx.", "FILE")
    ] = None
    cash: Annotated[
        float | None,
        _option("Cash to add, or to withdraw if negative, or to start an account with.", "AMOUNT"),
    ] = None
    last_prices: Annotated[
        Path | None, _option("Today's prices, if those of the other files are older.", "FILE")
    ] = None
    lot: Annotated[
        str | None,
        _option("Shares in a lot: 1 by default, 0.001, or a CSV of asset,lot.", "N|FILE"),
    ] = None
    fee: Annotated[float | None, _option("Money paid for each order.", "AMOUNT")] = None
    min_trade: Annotated[float | None, _option("The least an order may be worth.", "AMOUNT")] = None
    sell_others: Annotated[
        bool,
        _option("Sell holdings that FILE lacks, even if most of the account.", "", "--sell-others"),
    ] = False

    @property
    def given(self) -> bool:
        return self != OrderOptions()

    @property
    def paths(self) -> list[Path]:
        """The files that are read."""
        lots = Path(self.lot) if self.lot and Path(self.lot).is_file() else None
        return list(filter(None, [self.last_prices, lots]))

    def check(self, current: Path | None, inputs: list[Path], outputs: list[Path]) -> None:
        """Refuse, before any work, what cannot give orders or would overwrite another file."""
        if self.given and current is None and self.cash is None:
            raise InputError(
                "Orders need an account. Give a broker's export with --current FILE, or make a "
                "first purchase with --cash AMOUNT."
            )
        if self.orders:
            suffix_among(self.orders, (".csv", ".xlsx"))
            check_destination(self.orders, inputs)
            if self.orders.resolve() in map(Path.resolve, outputs):
                raise InputError(f"{self.orders} is named twice. Give --orders a file of its own.")

    def account(self, current: Path | None, source: Source) -> "mvsk.Holdings | None":
        """The holdings, with the deposit and the last prices. None if no orders are asked for."""
        if not self.given:
            return None
        from mvsk_pyomo.account.file import holdings_from

        files = source.files
        account = holdings_from(files.positions(current), current) if current else mvsk.Holdings()
        if self.last_prices:
            quotes = files.last_prices(self.last_prices)
            name = self.last_prices.name
            account = account.with_prices(quotes["price"], source=name, date=quotes["date"])
        return account.with_cash(self.cash or 0.0)

    def outcome(self, result: "mvsk.Result", source: Source, title: str | None) -> "Reportable":
        """The result with its orders, if any are asked for."""
        if not self.given:
            return result
        from mvsk_pyomo.reports.kinds.orders import ResultWithOrders

        lot, fee, least = self._lots(source), self.fee or 0.0, self.min_trade or 0.0
        made = mvsk.orders(result, lot, fee, least, self.sell_others)
        if self.orders:
            mvsk.save(made, self.orders, title=title)
            print(f"Wrote {self.orders}", file=sys.stderr)
        return ResultWithOrders(made)

    def _lots(self, source: Source) -> "float | pd.Series":
        with suppress(ValueError):
            return float(self.lot or 1)
        return source.files.numbers(str(self.lot), "lots")
