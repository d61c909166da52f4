"""A survey or a table of bids, as customers by products."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from ..core.checks import listed, suggestion
from ..errors import InputError
from .doubts import (
    RANGES,
    RANGES_FIX,
    doubts_about,
    holds_ranges,
    is_metadata,
    price_meter,
    price_meter_advice,
    wordiness,
)
from .headings import NOTES, heads_labels
from .labels import TOTAL, Known, clean, index_of, key, read_label
from .layout import Table
from .long import evident_pivot, named_pivot, paired_columns, pivoted, refuse_other_shapes
from .schema import WILLINGNESS
from .shapes import open_table
from .sheets import column_letters, quoted
from .sources import PathLike
from .wide import label_column, product_columns, read_block, require_header, row_labels

UNFINISHED = ("0", "false", "no")


class Candidate(NamedTuple):
    """A name that `products=` accepts, whether it is probably a product, and if not, why."""

    name: str
    likely: bool
    why: str


def _as_list(names: Any) -> list[Any]:
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _survey_records(table: Table) -> list[int]:
    """The columns that a survey tool added. One such heading alone may be a product's name."""
    columns = [column for column in table.headings if is_metadata(table, column)]
    return columns if len(columns) > 1 else []


def _note_unfinished(table: Table) -> None:
    for column in (column for column in _survey_records(table) if "finished" in map(key, table.aliases[column])):
        if count := sum(str(cell).lower().removesuffix(".0") in UNFINISHED for cell in table.filled(column)):
            table.faults.warn(
                f"{table.place}: {count:,} of {len(table.rows):,} respondents did not finish. Their empty answers are "
                "read as 'would not buy'. Delete their rows if they never saw the questions."
            )


def _take_labels(table: Table, known: Known | None, labels: Any, chosen: Iterable[int] | None) -> int | None:
    """The column of customer labels, which then leaves the headings."""
    if isinstance(labels, bool) or getattr(labels, "dtype", None) == "bool":
        column = next(iter(table.headings), None) if labels else None
    elif labels is not None:
        column = table.named(labels, "labels")
    else:
        records = [at for at in _survey_records(table) if not known and wordiness(table, at) < 0.9]
        column = label_column(table, known, [*records, *(chosen or ())], ask=chosen is None)
        if not known and chosen is None:
            require_header(table, column)
    table.drop_totals(column)
    table.require_rows()
    if column is not None:
        del table.headings[column]
    return column


def _possible_products(table: Table) -> list[int]:
    named = (column for column, heading in table.headings.items() if heading and not TOTAL.fullmatch(heading))
    return [column for column in named if key(table.headings[column]) not in NOTES]


def _leave_out_records(table: Table, records: list[int]) -> None:
    records = [column for column in records if column in table.headings]
    if figures := [table.headings[column] for column in records if not table.is_remark(column)]:
        table.faults.warn(
            f"{table.place}: left out {listed(figures)}, as the survey tool's own records. "
            "To choose the columns yourself, pass products= to read_valuations."
        )
    for column in records:
        del table.headings[column]


def _screen(table: Table, *, survey: bool, trusted: int | None = None) -> None:
    """Refuse the columns that are surely no products, and warn of those that are probably none."""
    columns = [column for column in _possible_products(table) if column != trusted]
    doubts = doubts_about(table, columns)
    likely = [table.headings[column] for column in _possible_products(table) if column not in doubts]
    choose = f"products={likely!r}" if 0 < len(likely) <= 12 else "products= with the columns to keep"
    if survey and len(meter := price_meter(table)) > 1:
        raise InputError(price_meter_advice(table, meter))
    for column, doubt in doubts.items():
        heading = table.headings[column]
        found = f"{table.heading_at(column)}, is {quoted(heading)}, which {doubt.why}"
        if doubt == RANGES:
            table.faults.add(
                f"{found}. {RANGES_FIX}"
                + (f" To read the other columns alone, pass {choose} to read_valuations." if likely and survey else "")
            )
        elif doubt.sure:
            argument = f", or pass ignore=[{heading!r}]{f' or {choose}' if likely else ''} to read_valuations"
            table.faults.add(
                f"{found}. Delete the column{argument if survey else ''}. For a product, put its name in single quotes."
            )
        else:
            fix = (
                f"pass {choose} to read_valuations" if survey else "delete it. If it is, list it in a table 'products'"
            )
            table.faults.warn(f"{found}, but it was read as a product. If it is none, {fix}.")
        if doubt.sure:
            del table.headings[column]


def _frame(table: Table, labels: int | None, products: dict[Any, int]) -> pd.DataFrame:
    if not products:
        labelled = "" if labels is None else f" Column {column_letters(labels)} was read as customer labels."
        table.faults.add(f"{table.place} has no column of valuations.{labelled} Give one column of amounts a product.")
    values = read_block(table, products.values(), WILLINGNESS)
    index, rows = row_labels(table, labels, values, "customer")
    table.rows = table.rows[:rows]
    return pd.DataFrame(values[:rows], index=index, columns=index_of(products), copy=False)


def _only(valuations: pd.DataFrame, table: Table, names: list[Any], argument: str) -> pd.DataFrame:
    """Some products of a long table, in the order given."""
    known = Known(valuations.columns, table.reading.typed)
    positions = [
        known.find(f"'{name}'") if str(name) in known.labels else known.find(clean(str(name))) for name in names
    ]
    if unknown := [name for name, position in zip(names, positions, strict=True) if position is None]:
        raise InputError(
            f"{argument} has {listed(unknown)}, but {table.place} has no bid for that product."
            f"{suggestion(unknown[0], known.labels)} Its products are {listed(known.labels)}."
        )
    return valuations.iloc[:, positions]


def valuations_of(table: Table, known: Known | None, *, whole: bool) -> pd.DataFrame:
    """The valuations of a problem. `table.rows` ends as the customers' rows, unless the table is long.

    Only a `whole` table, from which no column has been taken, may be long.
    """
    table.drop_totals(None)
    if not (known and any(known.find(heading) is not None for heading in table.headings.values())):
        if whole and (pivot := evident_pivot(table)):
            valuations = pivoted(table, pivot)
            if not known:
                return valuations
            ours = _only(valuations, table, known.labels, "The table 'products'")
            if others := [label for label in valuations.columns if label not in ours.columns]:
                raise InputError(f"{table.place} has the unknown product {listed(others)}. Add it to the products.")
            return ours.set_axis(index_of(known.labels), axis=1)
        if whole and (pair := paired_columns(table)):
            table.faults.warn(
                f"{table.place} looks like a long table, with one row for each {quoted(table.headings[pair[0]])} and "
                f"{quoted(table.headings[pair[1]])}, but each row was read as a customer. If it is long, head its "
                "columns 'customer', 'product' and 'valuation'."
            )
    labels = _take_labels(table, known, None, None)
    if not known:
        _screen(table, survey=False)
    return _frame(table, labels, product_columns(table, known))


def _chosen_columns(table: Table, products: list[Any]) -> dict[Any, int]:
    """Each product's column. It goes by the name that picked it."""
    chosen = {}
    for name in products:
        column = table.named(name, "products")
        if column in chosen.values():
            raise InputError(f"products names the column {quoted(table.headings[column])} twice. Name it once.")
        texts = [read_label(text, False) for text in table.aliases[column]]
        chosen[next((text for text in texts if str(text).casefold() == clean(str(name)).casefold()), texts[0])] = column
    return chosen


def _check_shape(table: Table, ignored: list[int], chosen: list[int] | None) -> None:
    """Leaving out the column that names the products does not make a long table wide."""
    pair = paired_columns(table)
    if pair and chosen is not None and pair[1] in chosen:
        return
    others = (at for at in table.headings if pair and at not in (*ignored, *pair) and not table.is_remark(at))
    if pair and (chosen or pair[1] in ignored) and len(chosen or list(others)) > 1:
        table.faults.warn(
            f"{table.place} has one row for each {quoted(table.headings[pair[0]])} and "
            f"{quoted(table.headings[pair[1]])}, and each row was read as a customer. For one row a bid, pass pivot=."
        )
    elif pair:
        refuse_other_shapes(table, pair)
    for column in ignored:
        del table.headings[column]
    if chosen is None:
        refuse_other_shapes(table, None)


def _read_wide(table: Table, labels: Any, ignored: list[int], products: list[Any] | None) -> pd.DataFrame:
    chosen = None if products is None else _chosen_columns(table, products)
    columns = None if chosen is None else list(chosen.values())
    if both := [table.headings[column] for column in ignored if column in (columns or ())]:
        raise InputError(f"products and ignore both name {listed(both)}. Take it out of one of them.")
    _note_unfinished(table)
    records = _survey_records(table)
    _check_shape(table, ignored, columns)
    for column, heading in table.headings.items():
        if key(heading) in ("audience", "arrivaltime") and heading != labels and chosen is None:
            raise InputError(
                f"{table.heading_at(column)}, is {quoted(heading)}, which is not a product. Use read_problem, or pass "
                f"ignore=[{heading!r}] for all the rows as one table."
            )
    first, first_heading = next(iter(table.headings.items()), (None, ""))
    label = _take_labels(table, None, labels, columns)
    if chosen is None:
        _leave_out_records(table, records)
        _screen(table, survey=True, trusted=first if labels is False and heads_labels(first_heading) else None)
        return _frame(table, label, product_columns(table, None))
    if label in chosen.values():
        raise InputError("labels and products name the same column. Take it out of one of them.")
    table.headings = {column: table.headings[column] for column in chosen.values()}
    if len(meter := price_meter(table)) > 1:
        table.faults.warn(price_meter_advice(table, meter))
    for column in filter(partial(holds_ranges, table), chosen.values()):
        raise InputError(f"{table.heading_at(column)}, heads a column that {RANGES.why}. {RANGES_FIX}")
    return _frame(table, label, chosen)


def read_valuations(
    path: PathLike,
    *,
    labels: bool | str | None = None,
    ignore: str | Iterable[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    products: str | Iterable[str] | None = None,
    pivot: tuple[str, str, str] | None = None,
) -> pd.DataFrame:
    """One table of customers by products, from a CSV, TSV or spreadsheet file.

    The file has one row a customer, as survey tools export it, or one row a bid. Product names stay
    text. An empty cell means "would not buy". A column that is probably not a product is refused,
    or comes with a warning.

    Parameters
    ----------
    path
        The file.
    labels
        Whether the first column holds customer labels, or the heading of the column that does. By
        default the heading and the cells decide, and a doubtful column is an error.
    ignore
        Headings of columns that are not products, such as a respondent's age.
    sheet
        The worksheet. By default the one named ``valuations``, or the only one with numbers.
    decimal
        ``"."`` or ``","``. Needed only if no cell of the table settles it.
    encoding
        Of a text file, such as ``"cp1250"``. Needed only if it is neither Unicode nor Western European.
    products
        The columns to keep, in this order, each by any row of its header. For a long table, the products to keep.
    pivot
        For a table with one row a bid, the headings of the customer, the product and the amount.
        Needed only if the headings leave a doubt.

    Raises
    ------
    InputError
        With the file, the sheet and the cell of every fault, up to twenty.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "survey.csv")
    ...     _ = path.write_text("SubjectID;007;10-1\\n1;12,50;\\n2;8;30\\n")
    ...     read_valuations(path)
                007  10-1
    SubjectID
    1          12.5   NaN
    2           8.0  30.0
    """
    table = open_table(path, "valuations", sheet=sheet, decimal=decimal, encoding=encoding)
    names = None if products is None else _as_list(products)
    if names == []:
        raise InputError("products is empty. Name at least one column, or leave the argument out.")
    ignored = list(dict.fromkeys(table.named(name, "ignore") for name in _as_list(ignore)))
    table.drop_totals(None)
    columns = evident_pivot(table) if pivot is None else named_pivot(table, pivot)
    if columns and (pivot is not None or not set(columns) & set(ignored)):
        valuations = pivoted(table, columns)
        valuations = valuations if names is None else _only(valuations, table, names, "products")
        if valuations.columns.has_duplicates:
            raise InputError("products names a product twice. Name it once.")
    else:
        valuations = _read_wide(table, labels, ignored, names)
    table.faults.finish()
    return valuations


def candidates(path: PathLike) -> list[Candidate]:
    """The columns of a survey that someone could pick as products, or the products of a long table."""
    table = open_table(path, "valuations")
    table.drop_totals(None)
    if pivot := evident_pivot(table):
        return [Candidate(name, True, "") for name in pivoted(table, pivot).columns]
    refuse_other_shapes(table, paired_columns(table))
    label = label_column(table, None, [at for at in _survey_records(table) if wordiness(table, at) < 0.9], ask=False)
    require_header(table, label)
    columns = [column for column in _possible_products(table) if column != label]
    why = {column: doubt.why for column, doubt in doubts_about(table, columns).items()}
    return [Candidate(str(read_label(table.headings[at], False)), at not in why, why.get(at, "")) for at in columns]
