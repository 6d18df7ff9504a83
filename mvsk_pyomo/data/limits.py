"""Sizes past which a file is refused, before it can exhaust memory."""

from typing import NamedTuple

from mvsk_pyomo.errors import DataError


class SizeLimit(NamedTuple):
    most: int
    unit: str

    def check(self, count: int) -> None:
        if count > self.most:
            raise DataError(
                f"too large: the limit is {self.most:,} {self.unit}. "
                "Save only the assets and periods that you need."
            )


BYTES = SizeLimit(2_000_000_000, "bytes, after decompression")
WORKBOOK_BYTES = SizeLimit(1_000_000_000, "bytes in a workbook, after decompression")
LINE_BYTES = SizeLimit(16_000_000, "bytes on a line")
ROWS = SizeLimit(20_000_000, "rows")
TEXT_ROWS = SizeLimit(100_000, "rows without a number or a date")
COLUMNS = SizeLimit(250_000, "columns")
CELLS = SizeLimit(150_000_000, "cells")
WORKBOOK_CELLS = SizeLimit(20_000_000, "cells on a sheet, from A1 to the last one used")
MEMBERS = SizeLimit(60_000, "files in an archive")


def cells_in(text: bytes) -> int:
    """About how many cells a stretch of text holds, known before any of it is parsed."""
    return text.count(max((b",", b";", b"\t", b"|"), key=text[-4096:].count))
