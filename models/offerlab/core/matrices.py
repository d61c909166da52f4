"""Checks on tables whose rows or columns are the products."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from . import checks
from .checks import shown

ROW_TOLERANCE = 1e-9


def has_labels(table: Any) -> bool:
    """Whether a table names its rows and columns."""
    return isinstance(table, pd.DataFrame | Mapping) or all(isinstance(row, pd.Series) for row in table)


def _is_unlabelled(labels: pd.Index, products: pd.Index) -> bool:
    """Whether pandas numbered these rows or columns itself, and the numbers are not the products' labels."""
    return isinstance(labels, pd.RangeIndex) and labels.start == 0 and set(labels) != set(products)


def by_product(table: pd.DataFrame, products: pd.Index, name: str, axis: int, *, labelled: bool) -> pd.DataFrame:
    """The table with the products along one axis, in their order."""
    labels = table.axes[axis]
    side = ("rows", "columns")[axis]
    if labelled and not _is_unlabelled(labels, products):
        checks.same_labels(labels, products, f"{name}, in its {side},")
        table = table.reindex(products, axis=axis)
    elif len(labels) != len(products):
        raise InputError(
            f"{name} has {len(labels)} {side[: -1 if len(labels) == 1 else None]} for {len(products)} products. "
            f"Give one each for {checks.listed(products)}."
        )
    return table.set_axis(products, axis=axis)


def square(table: Any, products: pd.Index, name: str, rule: checks.Rule) -> pd.DataFrame:
    """A table of numbers with the products along both axes."""
    matrix = checks.frame(table, name)
    for axis in (0, 1):
        matrix = by_product(matrix, products, name, axis, labelled=has_labels(table))
    return checks.cells(matrix.rename_axis(columns=None), name, rule)


def check_substitution(table: Any, products: pd.Index, name: str) -> pd.DataFrame:
    """A substitution matrix: shares, a zero diagonal, and rows that sum to at most 1."""
    matrix = square(table, products, name, checks.SHARE)
    for label, own, total in zip(products, np.diag(matrix), matrix.sum(axis=1), strict=True):
        if own:
            raise InputError(
                f"{name}, row {shown(label)}, column {shown(label)}, is {own:.12g}. "
                "A product cannot substitute for itself: put 0 on the diagonal."
            )
        if total > 1 + ROW_TOLERANCE:
            raise InputError(
                f"{name}, row {shown(label)}, sums to {total:.12g}. Its cells are shares of the shoppers "
                "who miss that product: lower them to sum to at most 1."
            )
    return matrix
