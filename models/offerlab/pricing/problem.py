"""The data of a pricing problem, and its checks."""

from typing import Any

import numpy as np
import pandas as pd

from ..core import checks
from ..core.checks import Ints
from ..core.market import (
    Market,
    PricePoints,
    Valuations,
    audiences_of,
    build_market,
    check_price_points,
    check_valuations,
)
from ..core.money import MILLION
from ..core.record import Record
from ..errors import InputError

CAPACITY = checks.Rule(low=0, whole=True, unlimited=True)


class Problem(Record):
    """A product line to price, for customers who arrive one by one and take the largest surplus.

    Amounts are rounded to millionths, and may be as large as 1,000,000,000.

    Parameters
    ----------
    valuations
        The most that customer i would pay for product j (v_ij, money): customers by products, in
        order of arrival. An empty cell means "would not buy". A list of tables is a set of equally
        likely audiences.
    price_points
        The prices to choose from (p_jn, money): one sequence for all, or a mapping from product to
        sequence. A point above every valuation lets the solver withdraw the product.
    capacity
        Units of each product (q_j). None, or infinity for one product, means no limit.
    ordered
        Whether prices may not rise from one column to the next.

    Examples
    --------
    >>> Problem([[72, 69], [66, 0], [81, 57]], range(0, 100, 5), capacity=2, ordered=True)
    pricing.Problem(3 customers, 2 products, 20 price points, ordered)
    """

    valuations: Valuations
    price_points: PricePoints
    capacity: pd.Series | None
    ordered: bool

    def __init__(self, valuations: Any, price_points: Any, *, capacity: Any = None, ordered: bool = False) -> None:
        valuations = check_valuations(valuations)
        products = audiences_of(valuations)[0].columns
        price_points = check_price_points(price_points, products)
        if capacity is not None:
            capacity = checks.per_product(capacity, products, "capacity", CAPACITY)
        if not isinstance(ordered, bool | np.bool_):
            raise InputError(f"ordered is {checks.shown(ordered)}. Use True or False.")
        self._keep(valuations=valuations, price_points=price_points, capacity=capacity, ordered=bool(ordered))
        self._market = build_market(valuations, price_points)
        # One more unit than there are customers never sells out, so it stands for any larger capacity.
        plenty = np.diff(self._market.starts).max() + 1
        units = np.full(len(products), plenty) if capacity is None else np.minimum(capacity.to_numpy(), plenty)
        self._stock: Ints = units.astype(np.int64)
        if ordered:
            _check_order(self._market)

    def __repr__(self) -> str:
        return f"pricing.Problem({self._market.describe()}{', ordered' if self.ordered else ''})"


def _check_order(market: Market) -> None:
    """Give each product its highest point under the one before; if that fails, every list does."""
    ceiling = market.grid[0, -1]
    for product in range(1, len(market.products)):
        allowed = market.grid[product][market.grid[product] <= ceiling]
        if not len(allowed):
            label, before = (checks.shown(market.products[j]) for j in (product, product - 1))
            raise InputError(
                f"price_points cannot be ordered: product {label} costs at least "
                f"{market.grid[product, 0] / MILLION:,.10g}, but product {before}, before it, can cost at most "
                f"{ceiling / MILLION:,.10g}. Add a lower point, move the column, or pass ordered=False."
            )
        ceiling = allowed[-1]
