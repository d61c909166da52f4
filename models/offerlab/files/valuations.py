"""Tables with one column a product, and the table of valuations among them."""

import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..core.checks import Floats, listed, suggestion
from ..errors import InputError
from .headings import NOTES, heads_labels
from .labels import WHOLE, Known, cell_text, clean, index_of, is_exact, key, read_label, read_row_labels
from .layout import Reading, Table, ends_in_sums
from .numerals import Quantity, is_number, is_value
from .schema import WILLINGNESS
from .sheets import Faults, Flaw, column_letters, quoted
from .sources import PathLike, open_one

ABOUT_PEOPLE = frozenset({"age", "gender", "sex", "income", "weight", "zip", "zipcode", "postcode", "timestamp"})
SAMPLE = 1000


def _sample(table: Table, column: int) -> list[str]:
    return [cell_text(cell) for cell in table.filled(column)[:SAMPLE] if not isinstance(cell, Flaw)]


def _wordy(table: Table, column: int) -> float:
    """The share of a column's cells that are words, dates or codes such as 007."""
    texts = _sample(table, column)
    return sum(not is_value(text) or bool(re.fullmatch(r"0\d+", text)) for text in texts) / max(len(texts), 1)


def _counts_rows(table: Table, column: int) -> bool:
    """Whether a column of numbers looks more like serial numbers than like amounts."""
    texts = [text.removesuffix(".0") for text in _sample(table, column)]
    if len(texts) < min(len(table.rows), SAMPLE) or len(texts) < 2 or not all(map(WHOLE.fullmatch, texts)):
        return False
    numbers = np.array(list(map(int, texts)))
    count, steps = len(numbers), np.diff(numbers)
    if len(set(texts)) < count:
        return count > 3 and numbers[0] in (0, 1) and set(steps) == {0, 1}
    others = [_sample(table, other) for other in table.headings if other != column]
    amounts = pd.to_numeric(pd.Series([text.replace(",", ".") for texts in others for text in texts]), errors="coerce")
    close = np.ptp(numbers) < (2 if steps.min() > 0 else 1.2) * count and (count > 2 or numbers[0] in (0, 1))
    alone_unique = count >= 30 and any(len(set(texts)) < 0.7 * len(texts) for texts in others)
    return bool(close or alone_unique or (count > 5 and steps.min() > 0) or numbers.min() > 5 * amounts.max())


def _label_column(table: Table, known: Known | None) -> int | None:
    """The column of customer labels, if there is one."""
    free = [column for column, text in table.headings.items() if not (known and known.find(text) is not None)]
    free = [column for column in free if not is_exact(table.headings[column])]
    if not free:
        return None
    named = [column for column in free if heads_labels(table.headings[column])]
    column = (named or free)[0]
    if named:
        if not any(is_number(text) and re.search(r"[.,]\d*[1-9]", text) for text in _sample(table, column)):
            return column
    elif column != min(table.headings):
        return None
    elif not table.headings[column] or _wordy(table, column) > 0.9:
        return column
    elif _wordy(table, column) <= 0.5 and not _counts_rows(table, column):
        return None
    raise InputError(
        f"{table.heading_at(column)}, is {quoted(table.headings[column])}, which is ambiguous: its column may hold "
        "customer labels or valuations. For labels, head it 'customer' or pass labels=True to read_valuations. "
        "For a product, put its name in single quotes or pass labels=False."
    )


def _require_header(table: Table, labels: int | None) -> None:
    """A first row of numbers is either product codes or the first customer. Only codes may pass."""
    names = [text for column, text in table.headings.items() if column != labels]
    if sum(map(is_value, names)) * 2 < len(names) or any(re.fullmatch(r"0\d+", name) for name in names):
        return
    corner = None if labels is None else table.headings[labels]
    if corner == "" or (corner and heads_labels(corner)):
        return
    if len(names) < 2 or names != [str(number) for number in range(len(names))]:
        raise InputError(
            f"{table.place}, row {table.header + 1}, holds numbers where the products' names belong. Add a header "
            "row. If these are product codes, start with a column headed 'customer', or pass labels=True or "
            "labels=False to read_valuations."
        )


def _is_no_product(table: Table, column: int) -> bool:
    """Whether a column says who the respondents are, or holds only text."""
    heading = table.headings[column]
    if heads_labels(heading) or key(heading) in ABOUT_PEOPLE:
        return True
    return len(table.filled(column)) > 2 and table.is_remark(column) and _wordy(table, column) == 1


def product_columns(table: Table, known: Known | None) -> dict[Hashable, int]:
    """The column of each product, in the order of `known`. Every heading that is left must be a product."""
    table.drop_total_columns()
    labels: list[Hashable] = []
    columns: list[int] = []
    for column, heading in table.headings.items():
        position = known.find(heading) if known and heading else None
        if position is None and (key(heading) in NOTES or ((known or not heading) and table.is_remark(column))):
            continue
        if not heading and not isinstance(table.sheet.cells[table.header, column], Flaw):
            table.faults.add(f"{table.heading_at(column)}, is empty, but numbers follow. Name the product.")
        elif known:
            if table.find(table.header, column, "product", known) is not None and position is not None:
                labels.append(known.labels[position])
                columns.append(column)
        elif _is_no_product(table, column):
            table.faults.add(
                f"{table.heading_at(column)}, is {quoted(heading)}, which does not look like a product. "
                f"Delete the column, or pass ignore=[{heading!r}] to read_valuations. For a product, put its name "
                "in single quotes."
            )
        elif text := table.text(table.header, column, "product"):
            labels.append(read_label(text, table.reading.typed))
            columns.append(column)
    table.refuse_repeats(labels, [(table.header, column) for column in columns], "product")
    found = dict(zip(labels, columns, strict=True))
    if not known:
        return found
    if missing := [label for label in known.labels if label not in found]:
        table.faults.add(
            f"{table.place} has no column for product {listed(missing)} in row {table.header + 1}. Add it."
        )
    return {label: found[label] for label in known.labels if label in found}


def read_block(table: Table, columns: Iterable[int], quantity: Quantity) -> Floats:
    """The numbers in some columns. This finishes the table's numbers, so it comes after its other columns."""
    block = [table.numbers.read(table.rows, column, quantity) for column in columns]
    table.numbers.finish()
    return np.column_stack(block) if block else np.empty((len(table.rows), 0))


def row_labels(table: Table, column: int | None, values: Floats, kind: str) -> tuple[pd.Index, int]:
    """The labels of the rows, and how many rows there are once an unlabelled row of sums is left out."""
    rows = len(values)
    last = "" if column is None else cell_text(table.sheet.cells[table.rows[-1], column])
    unlabelled = column is None or not len(table.filled(column))
    in_words = read_label(last, table.reading.typed) == last and not is_number(last)
    if in_words and ends_in_sums(values):
        if last or unlabelled:
            table.faults.add(
                f"{table.place}, row {table.rows[-1] + 1}, adds up the rows above. If it is a totals row, delete it "
                f"or label it Total. If it is a {kind}, number the rows in a column headed {kind!r}."
            )
        else:
            rows -= 1
    if column is None or unlabelled:
        return pd.RangeIndex(rows), rows
    texts = [table.text(row, column, kind, dates=True) for row in table.rows[:rows]]
    name = cell_text(table.sheet.cells[table.header, column]) or None
    return read_row_labels(texts, table.reading.typed, name), rows


def _column_named(table: Table, name: Any, argument: str) -> int:
    headings = Known(table.headings.values(), typed=False)
    if (position := headings.find(clean(str(name)))) is None:
        raise InputError(
            f"{argument} is {name!r}, but {table.place} has no such column.{suggestion(name, headings.labels)} "
            f"Use one of {listed(headings.labels)}."
        )
    return list(table.headings)[position]


def valuations_of(table: Table, known: Known | None = None, labels: bool | str | None = None) -> pd.DataFrame:
    """The valuations in a table whose other columns have been taken. `table.rows` ends as the customers' rows."""
    table.drop_totals(None)
    if labels is None:
        customers = [column for column, heading in table.headings.items() if key(heading) == "customer"]
        column = customers[0] if customers else _label_column(table, known)
        if not known:
            _require_header(table, column)
    elif isinstance(labels, bool | np.bool_):
        column = next(iter(table.headings), None) if labels else None
    else:
        column = _column_named(table, labels, "labels")
    table.drop_totals(column)
    table.require_rows()
    if column is not None:
        del table.headings[column]
    if (
        labels is False
        and (first := next(iter(table.headings), None)) is not None
        and heads_labels(table.headings[first])
    ):
        table.headings[first] = f"'{table.headings[first]}'"
    products = product_columns(table, known)
    if not products:
        labelled = "" if column is None else f" Column {column_letters(column)} was read as customer labels."
        table.faults.add(f"{table.place} has no column of valuations.{labelled} Give one column a product.")
    values = read_block(table, products.values(), WILLINGNESS)
    index, rows = row_labels(table, column, values, "customer")
    table.rows = table.rows[:rows]
    return pd.DataFrame(values[:rows], index=index, columns=index_of(products), copy=False)


def read_valuations(
    path: PathLike,
    *,
    labels: bool | str | None = None,
    ignore: str | Iterable[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """One table of customers by products, from a CSV, TSV or Excel file.

    Product names stay text. An empty cell means "would not buy".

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
    faults = Faults()
    table = Table(open_one(path, "valuations", sheet, encoding), Reading(faults, decimal))
    for name in [ignore] if isinstance(ignore, str) else ignore:
        del table.headings[_column_named(table, name, "ignore")]
    for column, heading in table.headings.items():
        if key(heading) in ("audience", "arrivaltime") and heading != labels:
            raise InputError(
                f"{table.heading_at(column)}, is {quoted(heading)}, which is not a product. Use read_problem, or pass "
                f"ignore=[{heading!r}] for all the rows as one table."
            )
    valuations = valuations_of(table, labels=labels)
    faults.check()
    return valuations
