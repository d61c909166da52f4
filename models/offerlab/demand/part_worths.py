"""Adds up the part-worths of features into the utilities of products."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..core import checks
from ..errors import InputError


def level_label(feature: Hashable, level: Any) -> str:
    """The name of one level of a category.

    >>> level_label("brand", "sony")
    'brand=sony'
    """
    return f"{feature}={level}"


def check_products(products: Any) -> pd.DataFrame:
    """A table with one labelled row a product."""
    table = checks.frame(products, "products")
    if not len(table):
        raise InputError("products is empty. Give one row a product, and one column a feature.")
    checks.unique(table.index, "products")
    checks.unique(table.columns, "products", "column")
    return table


def product_utilities(
    part_worths: Any, products: Any, price: Hashable, no_purchase: Hashable | None
) -> tuple[pd.DataFrame, pd.Series, pd.Series | float]:
    """Each respondent's utilities of the products, sensitivity to price and utility of buying nothing."""
    worths, table = checks.frame(part_worths, "part_worths"), check_products(products)
    checks.unique(worths.columns, "part_worths", "column")

    def worth(purpose: str, *names: Hashable, advice: str = "") -> pd.Series:
        for name in names:
            if name in worths.columns:
                return checks.cells(worths[[name]], "part_worths", row="respondent")[name]
        raise InputError(
            f"part_worths has no column {' or '.join(map(checks.shown, names))} for {purpose}."
            f"{checks.suggestion(names[0], worths.columns)}{advice} Its columns are {checks.listed(worths.columns)}."
        )

    slopes = -worth("price", price, advice=" Give the utility of one more unit of money, and name it with price=.")
    utilities = np.zeros((len(worths), len(table)))
    for feature, values in table.drop(columns=[price], errors="ignore").items():
        if feature in worths.columns:
            amounts = values.astype("Float64") if pd.api.types.is_bool_dtype(values) else values
            amounts = checks.cells(amounts.to_frame(), "products", row="product")[feature]
            utilities += np.outer(worth("products", feature), amounts)
            continue
        for position, (product, level) in enumerate(values.items()):
            names = [level_label(feature, level), *([level] if isinstance(level, str) else [])]
            advice = " A base level needs a column of zeros."
            utilities[:, position] += worth(f"product {checks.shown(product)}", *names, advice=advice).to_numpy()
    outside = -np.inf if no_purchase is None else worth("no_purchase", no_purchase)
    return pd.DataFrame(utilities, index=worths.index, columns=table.index), slopes, outside
