"""A sales export, as the two tables that `demand.fit_substitution` takes."""

import math

import numpy as np
import pandas as pd

from ..core.checks import NOT_NEGATIVE, shown
from .labels import index_of, read_label, read_row_labels
from .layout import Reading, Table
from .numerals import Quantity
from .settings import yes_or_no
from .sheets import FAULTS_SHOWN, Faults
from .sources import PathLike, open_one

HEADINGS = {
    "period": ("date", "day", "week", "month"),
    "product": ("sku", "item"),
    "sold": ("units", "units_sold", "quantity", "qty", "sales"),
    "in_stock": ("available",),
}
SOLD = Quantity(NOT_NEGATIVE, empty=math.nan, no_answer=True)


def _column(table: Table, name: str) -> int:
    """Our own heading settles it. Without that, exactly one of the usual others must be there."""
    column = table.take(name)
    return table.require(name, *HEADINGS[name]) if column is None else column


def read_sales(
    path: PathLike, *, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `sales` and `in_stock`, periods by products, from an export with one row a period and product.

    The export needs the columns ``period``, ``product``, ``sold`` (units) and ``in_stock`` (yes or
    no). Other columns are ignored.

    Parameters
    ----------
    path
        A CSV, TSV or Excel file.
    sheet, decimal, encoding
        As in `read_valuations`. The usual sheet is named ``sales``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "till.csv")
    ...     _ = path.write_text("Week,SKU,Units,In stock\\n1,Tea,9,yes\\n1,Mate,4,yes\\n2,Tea,12,yes\\n2,Mate,0,no\\n")
    ...     sales, in_stock = read_sales(path)
    >>> sales.loc[2].to_dict(), in_stock.loc[2].to_dict()
    ({'Tea': 12.0, 'Mate': 0.0}, {'Tea': True, 'Mate': False})
    """
    faults = Faults()
    names = [name for usual, others in HEADINGS.items() for name in (usual, *others)]
    table = Table(open_one(path, "sales", sheet, encoding), Reading(faults, decimal), names)
    period, product, sold, stocked = (_column(table, name) for name in HEADINGS)
    # A product may be called Total, but then its row says whether it was in stock.
    rows = table.rows
    table.drop_totals(period)
    flagged = table.rows[table.sheet.cells[table.rows, stocked] != ""]
    table.drop_totals(product)
    table.rows = rows[np.isin(rows, table.rows) | np.isin(rows, flagged)]
    table.require_rows()

    when, periods = pd.factorize(np.array(table.texts(period, "period", dates=True), dtype=object))
    what, products = pd.factorize(np.array(table.texts(product, "product"), dtype=object))
    units = table.numbers.read(table.rows, sold, SOLD)
    table.numbers.finish()
    flags = np.array([yes_or_no(table, row, stocked) for row in table.rows])
    faults.check()
    for row in table.rows[flags & np.isnan(units)]:
        faults.add(f"{table.sheet.at(row, sold)}, has no number, but the product was in stock. Write 0 for no sales.")
    for row in table.rows[~flags & (units > 0)]:
        faults.add(
            f"{table.sheet.at(row, sold)}, shows sales, but the product was out of stock. If it ran out part of the "
            "way through, delete that period's rows."
        )
    pairs = when * len(products) + what
    for position in np.flatnonzero(pd.Index(pairs).duplicated()):
        faults.add(
            f"{table.place}, row {table.rows[position] + 1}, repeats product {shown(products[what[position]])} in "
            f"period {shown(periods[when[position]])}. Give one row a period and product, and one shop a file."
        )
    size = len(periods) * len(products)
    for pair in np.setdiff1d(np.arange(min(size, len(pairs) + FAULTS_SHOWN)), pairs)[:FAULTS_SHOWN]:
        faults.add(
            f"{table.place} has no row for product {shown(products[pair % len(products)])} in period "
            f"{shown(periods[pair // len(products)])}. Add one, to say whether it was in stock."
        )
    faults.check()
    order = np.argsort(pairs).reshape(len(periods), len(products))
    index = read_row_labels(list(periods), False, "period")
    columns = index_of((read_label(text, False) for text in products), "product")
    return pd.DataFrame(units[order], index, columns), pd.DataFrame(flags[order], index, columns)
