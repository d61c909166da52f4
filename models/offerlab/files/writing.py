"""From a problem or a plan to tables in a file."""

from collections.abc import Iterable
from itertools import zip_longest
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import assortment, joint, pricing
from ..core.checks import listed
from ..core.market import audiences_of
from ..errors import InputError
from ..plan import Outcome
from .headings import NOTES
from .labels import FORMULA_STARTS, SERIAL, WHOLE, key, write_label
from .layout import ends_in_sums
from .saving import Rows, is_folder, save
from .schema import HEADINGS, MODELS, TABLES, VERSION, Problem
from .sources import PathLike, as_path, table_name, text_files
from .tables import COMMON_PRICES

RESERVED = frozenset(map(key, (*HEADINGS, *NOTES, *COMMON_PRICES)))
AMOUNTS = dict.fromkeys(("profit", "cash_profit", "bound", "amount"), "#,##0.00")


def _is_whole(label: Any) -> bool:
    return isinstance(label, Integral) and not isinstance(label, bool) and bool(WHOLE.fullmatch(str(label)))


class _Labels:
    """Writes the labels of one problem. They are `typed` if plain text would not bring them all back."""

    def __init__(self, names: Iterable[Any], rows: Iterable[Any]) -> None:
        rows = list(rows)
        plain_rows = all(isinstance(label, str) for label in rows) or all(map(_is_whole, rows))
        self.typed = not (plain_rows and all(isinstance(label, str) for label in names))

    def names(self, labels: Iterable[Any]) -> list[Any]:
        """Products or suppliers. One that is named like a column of the format goes in quotes."""
        return [write_label(label, self.typed, exact=key(str(label)) in RESERVED) for label in labels]

    def rows(self, labels: Iterable[Any], values: Any) -> list[Any]:
        """Customers or scenarios. Quotes keep text from being read as a number, or the last row as a total."""
        labels = list(labels)
        cells = [write_label(label, self.typed, exact=bool(SERIAL.fullmatch(str(label)))) for label in labels]
        if ends_in_sums(values):
            cells[-1] = write_label(labels[-1], self.typed, exact=True)
        return cells


def _rows(columns: dict[str, Any], headings: Iterable[Any] = (), values: Any = None) -> Rows:
    """A table from some named columns, then a block of numbers."""
    body = [list(row) for row in zip(*columns.values(), strict=True)]
    if values is not None:
        body = [row + numbers for row, numbers in zip(body, values.tolist(), strict=True)]
    return [[*columns, *headings], *body]


def _market_tables(problem: pricing.Problem | joint.Problem) -> tuple[dict[str, Rows], _Labels]:
    valuations = problem.valuations
    audiences = audiences_of(valuations)
    customers = [label for audience in audiences for label in audience.index]
    labels = _Labels(audiences[0].columns, customers)
    names = labels.names(audiences[0].columns)
    values = np.concatenate([audience.to_numpy() for audience in audiences])
    first: dict[str, Any] = {}
    if isinstance(valuations, list):
        first["audience"] = [number for number, audience in enumerate(audiences, 1) for _ in range(len(audience))]
    first["customer"] = labels.rows(customers, values)
    if isinstance(problem, joint.Problem):
        products = _rows({"product": names}, problem.products.columns, problem.products.to_numpy())
        if problem.arrival_times is not None:
            first["arrival_time"] = np.hstack(problem.arrival_times).tolist()
    else:
        capacity = problem.capacity
        products = _rows({"product": names, "capacity": [None] * len(names) if capacity is None else capacity.tolist()})

    grids = list(problem.price_points.values())
    same = len(set(grids)) == 1
    prices = _rows({"price": grids[0]}) if same else [names, *map(list, zip_longest(*grids))]
    return {"products": products, "valuations": _rows(first, names, values), "price_points": prices}, labels


def _category_tables(problem: assortment.Problem) -> tuple[dict[str, Rows], _Labels]:
    products, suppliers, matrices, scenarios = (
        problem.products,
        problem.suppliers,
        problem.substitution,
        problem.scenarios,
    )
    labels = _Labels([*products.index, *suppliers.index], () if scenarios is None else scenarios.index)
    names = labels.names(products.index)
    numbers = products.drop(columns="supplier")
    first = {"product": names, "supplier": labels.names(products["supplier"])}
    tables = {
        "products": _rows(first, numbers.columns, numbers.to_numpy()),
        "suppliers": _rows({"supplier": labels.names(suppliers.index)}, suppliers.columns, suppliers.to_numpy()),
    }
    if isinstance(matrices, list):
        first = {
            "level": [level for level in range(1, len(matrices) + 1) for _ in names],
            "product": names * len(matrices),
        }
        tables["substitution"] = _rows(first, names, np.reshape(matrices, (-1, len(names))))
    else:
        tables["substitution"] = _rows({"product": names}, names, matrices.to_numpy())
    if scenarios is not None:
        values = scenarios.to_numpy()
        first = {"scenario": labels.rows(scenarios.index, values[:, : len(names)])}
        tables["scenarios"] = _rows(first, [*names, *scenarios.columns[len(names) :]], values)
    return tables, labels


def _settings(problem: Problem, model: str, typed: bool) -> Rows:
    rows: Rows = [
        ["setting", "value", "note"],
        ["format_version", VERSION, "Leave this as it is"],
        ["model", model, "One of pricing, joint and assortment"],
    ]
    for name, setting in MODELS[model].settings.items():
        rows.append([name, _cell(getattr(problem, name)), setting.note])
    if typed:
        rows.append(["typed_labels", "yes", "yes if a label such as 12 is a number and not text"])
    return rows


def _stale_files(folder: Path, tables: dict[str, Rows]) -> list[Path]:
    """Files that would be read along with the new ones. Only those of an earlier problem may be removed."""
    files = [file for file in text_files(folder) if table_name(file.name) in map(key, TABLES)]
    stale = [file for file in files if file.name not in (f"{name}.csv" for name in tables)]
    if stale and not any(
        table_name(file.name) == "settings" and b"format_version" in file.read_bytes() for file in files
    ):
        raise InputError(
            f"{folder} holds {listed(file.name for file in stale)}, which would be read as part of this problem. "
            "Choose another folder."
        )
    return stale


def write_problem(problem: Problem, path: PathLike) -> None:
    """Save a problem, so that `read_problem` gives it back, equal in every value.

    The file doubles as a template to fill in. If the write fails, what was there stays whole.

    Parameters
    ----------
    problem
        A pricing, joint or assortment problem.
    path
        A name that ends in ``.xlsx`` for a workbook. Any other name is a folder of CSV files, in
        which the tables of an earlier problem are replaced.

    Examples
    --------
    >>> import tempfile
    >>> from offerlab import examples, files
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_problem(examples.three_products(), f"{folder}/shop.xlsx")
    ...     files.read_problem(f"{folder}/shop.xlsx") == examples.three_products()
    True
    """
    model = next((name for name, model in MODELS.items() if isinstance(problem, model.kind)), None)
    if model is None:
        raise InputError(f"problem is a {type(problem).__name__}. Give a pricing, joint or assortment Problem.")
    path = as_path(path)
    if not is_folder(path) and path.suffix.lower() == ".csv":
        raise InputError(f"{path.name} can hold one table, and a problem has several. Use .xlsx, or a folder's name.")
    tables, labels = _category_tables(problem) if isinstance(problem, assortment.Problem) else _market_tables(problem)
    tables["settings"] = _settings(problem, model, labels.typed)
    save(tables, path, stale=_stale_files(path, tables) if path.is_dir() else ())


def _cell(value: Any, *, csv: bool = False) -> Any:
    """A value as people read it. In a CSV file only an apostrophe keeps text from being run as a formula."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or isinstance(value, float):
        return None if value is pd.NA else value
    if isinstance(value, Real) and abs(float(value)) < 1e15:
        return float(value)
    text = str(value)
    return f"'{text}" if csv and text.lstrip().startswith(FORMULA_STARTS) else text


def write_plan(plan: Outcome, path: PathLike) -> None:
    """Save a plan as three tables: ``summary`` (profit, status, bound, gap), ``decisions`` and ``breakdown``.

    Text that begins with ``=``, ``+``, ``-`` or ``@`` stays text. If the write fails, what was there
    stays whole.

    Parameters
    ----------
    plan
        What a ``solve`` or an ``evaluate`` returned.
    path
        A name that ends in ``.xlsx`` for a workbook, or in ``.csv`` for the tables one below another.
        Any other name is a folder of CSV files.

    Examples
    --------
    >>> import os, tempfile
    >>> from offerlab import examples, pricing
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_plan(pricing.solve(examples.five_customers()), folder)
    ...     sorted(os.listdir(folder))
    ['breakdown.csv', 'decisions.csv', 'summary.csv']
    """
    if not isinstance(plan, Outcome):
        raise InputError(f"plan is a {type(plan).__name__}. Give what solve or evaluate returned.")
    path = as_path(path)
    csv = is_folder(path) or path.suffix.lower() == ".csv"
    decisions = {"product": plan.products.index, **dict(plan.products.items())}
    tables = {
        "summary": [["figure", "value"], *map(list, plan._summary().items())],
        "decisions": _rows(decisions),
        "breakdown": [["term", "amount"], *map(list, plan.breakdown.items()), ["profit", plan.profit]],
    }
    cells = {name: [[_cell(value, csv=csv) for value in row] for row in rows] for name, rows in tables.items()}
    save(cells, path, formats={**AMOUNTS, "gap": "0.00%"})
