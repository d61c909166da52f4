"""The tables of a problem, each read into the argument that it stands for."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..assortment.search.shop import ROUNDING
from ..core.checks import Rule, listed, shown
from ..errors import InputError
from .labels import Known, index_of, key, read_label
from .layout import Table
from .numerals import Quantity
from .schema import DEMAND, PORTION, PRICE_POINT, SWITCHING
from .sheets import quoted
from .valuations import valuations_of
from .wide import product_columns, read_block, row_labels

COMMON_PRICES = ("price", "prices", "price_point", "price_points")
LEVEL = Quantity(Rule(low=1, high=100, whole=True))


def read_records(
    table: Table, kind: str, columns: Mapping[str, Quantity], required: tuple[str, ...], suppliers: Known | None = None
) -> pd.DataFrame:
    """One row a product or a supplier. An optional column with nothing in it counts as absent."""
    names = table.take_labels(kind, f"{kind}s")
    table.drop_totals(names, might_be_a_name=True)
    table.require_rows()
    texts = table.texts(names, kind)
    labels = [read_label(text, table.reading.typed) if text else None for text in texts]
    table.refuse_repeats(labels, [(row, names) for row in table.rows], kind)
    data: dict[str, Any] = {}
    with table.faults.noting():
        if "supplier" in required:
            column = table.require("supplier")
            if suppliers:
                positions = [table.find(row, column, "supplier", suppliers) for row in table.rows]
                data["supplier"] = index_of(None if at is None else suppliers.labels[at] for at in positions).array
    for name, quantity in columns.items():
        with table.faults.noting():
            found = table.require(name) if name in required else table.take(name)
            if found is not None and (name in required or len(table.filled(found))):
                data[name] = table.numbers.read(table.rows, found, quantity)
    table.numbers.finish()
    table.refuse_others(columns)
    records = pd.DataFrame(data, index=index_of(labels, kind))
    return records[np.array([bool(text) for text in texts]) & ~records.index.duplicated()]


def read_audiences(table: Table, products: Known | None, *, timed: bool) -> dict[str, Any]:
    """The arguments `valuations` and, if the table has them, `arrival_times`."""
    audience, arrival = table.take("audience"), table.take("arrival_time")
    table.drop_totals(None)
    rows, times = table.rows, None
    if arrival is not None and len(table.filled(arrival)):
        if not timed:
            raise InputError(f"{table.heading_at(arrival)}, is a column that only the joint model has. Delete it.")
        times = table.numbers.read(rows, arrival, PORTION)
    valuations = valuations_of(table, products, whole=audience is None and arrival is None)
    groups, several = [np.arange(len(valuations))], False
    if audience is not None and len(table.filled(audience)):
        names = [text.casefold() for text in table.texts(audience, "audience", dates=True)]
        numbers = pd.factorize(np.array(names, dtype=object))[0]
        groups, several = np.split(np.argsort(numbers, kind="stable"), np.bincount(numbers).cumsum()[:-1]), True
    found: dict[str, Any] = {"valuations": [valuations.iloc[group] for group in groups] if several else valuations}
    if several and isinstance(valuations.index, pd.RangeIndex):  # Without labels, each audience counts from 0.
        found["valuations"] = [part.reset_index(drop=True) for part in found["valuations"]]
    if arrival is not None and times is not None:
        times = times[np.isin(rows, table.rows)]
        for group in groups:
            for late in group[1:][np.diff(times[group]) < 0][:1]:
                table.faults.add(
                    f"{table.sheet.at(table.rows[late], arrival)}, is earlier than the arrival before it. "
                    "Sort the rows by time of arrival."
                )
        found["arrival_times"] = [times[group] for group in groups] if several else times
    return found


def read_price_points(table: Table, products: Known) -> Any:
    """One list for all products, from a column headed price; or one list a product, each from its own column."""
    table.drop_totals(None)
    table.require_rows()
    common = table.take(*COMMON_PRICES)
    if common is None:
        columns = product_columns(table, products)
    else:
        columns = {"price": common}
        for column, heading in table.headings.items():
            if key(heading) == "product" or not table.is_remark(column):
                raise InputError(
                    f"{table.heading_at(column)}, is {quoted(heading) if heading else 'empty'}, beside a column of "
                    "prices for all products. Give either one column headed 'price', or one column a product."
                )
    grids: dict[Hashable, Any] = {}
    for label, values in zip(columns, read_block(table, columns.values(), PRICE_POINT).T, strict=True):
        grids[label] = values[~np.isnan(values)]
        if not len(table.filled(columns[label])):
            table.faults.add(f"{table.heading_at(columns[label])}, has no prices below it. Give at least one.")
    return grids if common is None else grids["price"]


def read_substitution(table: Table, products: Known) -> pd.DataFrame | list[pd.DataFrame]:
    """One matrix; or, with a column headed level, one a level."""
    level = table.take("level")
    first = next(iter(table.headings), None)
    names = table.take("product")
    if names is None:  # The corner of a matrix may say anything, such as "from / to".
        if first is None or products.find(table.headings[first]) is not None:
            table.require("product")
        names = first or 0
        del table.headings[names]
    table.drop_totals(names)
    levels = np.ones(len(table.rows)) if level is None else table.numbers.read(table.rows, level, LEVEL)
    columns = product_columns(table, products)
    values = read_block(table, columns.values(), SWITCHING)
    positions = [table.find(row, names, "product", products) for row in table.rows]
    for row, position, shares in zip(table.rows, positions, values, strict=True):
        label = None if position is None else products.labels[position]
        if label in columns and shares[list(columns).index(label)]:
            table.faults.add(f"{table.sheet.at(row, columns[label])}, lets a product replace itself. Leave it empty.")
        elif shares.sum() > 1 + ROUNDING and shares.max() <= 1:
            table.faults.add(
                f"{table.place}, row {row + 1}, sums to {shares.sum():.12g}. Its cells are shares of the shoppers who "
                "miss that product: lower them to sum to at most 1."
            )
    matrices = []
    for number in range(1, int(levels[~LEVEL.rule.broken(levels)].max(initial=int(level is None))) + 1):
        rows = np.flatnonzero(levels == number)
        here = [positions[row] for row in rows]
        table.refuse_repeats(here, [(row, names) for row in table.rows[rows]], "product")
        if missing := sorted(set(range(len(products.labels))) - set(here)):
            table.faults.add(
                f"{table.place} has no row for product {listed(products.labels[at] for at in missing)}"
                f"{'' if level is None else f' at level {shown(number)}'}. Add it, with empty cells if nobody switches."
            )
        index = index_of(None if at is None else products.labels[at] for at in here)
        matrices.append(pd.DataFrame(values[rows], index=index, columns=index_of(columns)))
    return matrices[0] if level is None else matrices


def read_scenarios(table: Table, products: Known) -> pd.DataFrame:
    """One row a scenario of demand."""
    names, chance = table.take("scenario"), table.take("probability")
    first = next(iter(table.headings), None)
    spare = names is None and first is not None and products.find(table.headings[first]) is None
    if spare and first is not None and (not table.headings[first] or table.is_remark(first)):
        names = first
        del table.headings[first]
    table.drop_totals(names, might_be_a_name=True, means=False)
    table.require_rows()
    weighted = chance is not None and len(table.filled(chance))
    chances = table.numbers.read(table.rows, chance, PORTION) if chance is not None and weighted else None
    columns = product_columns(table, products)
    values = read_block(table, columns.values(), DEMAND)
    index, rows = row_labels(table, names, values, "scenario")
    if names is not None:
        table.refuse_repeats(index, [(row, names) for row in table.rows[:rows]], "scenario")
    labels = [*columns] if chances is None else [*columns, "probability"]
    values = values if chances is None else np.column_stack([values, chances])
    return pd.DataFrame(values[:rows], index=index, columns=index_of(labels))
