"""Instances for chapter 5."""

from typing import Any

import numpy as np
import pandas as pd

from .. import joint
from ..core import checks

__all__ = ["product_line", "product_line_tastes", "small_shop"]

# Tables 5.2 to 5.4 of the thesis.
TASTES = {
    "low": {
        "alpha": [1.7, 2, 2.3, 2.5, 2.7, 2.9, 3.1, 3.2, 3.3, 3.2],
        "beta": [3, 3.1, 3.2, 3.1, 3, 2.9, 2.6, 2.5, 2.1, 1.8],
    },
    "high": {
        "alpha": [3, 3.7, 4.4, 5.1, 5.8, 6.6, 7.1, 7.3, 7.4, 7.3],
        "beta": [7, 7.3, 7.4, 7.3, 7.1, 6.6, 5.8, 5.1, 4, 3.7],
    },
}
COSTS = {
    "unit_cost": 1.0,
    "holding_cost": [0.5, 1, 1.2, 0.7, 1.5, 0.9, 2, 1.5, 1, 0.8],
    "order_cost": [50, 40, 125, 100, 160, 255, 200, 175, 295, 75],
    "size": 1.0,
}
LABELS = [f"P{number}" for number in range(1, 11)]


def small_shop() -> joint.Problem:
    """Two bags and six invented customers: small enough to check by hand.

    Examples
    --------
    >>> small_shop()
    joint.Problem(6 customers, 2 products, 3 price points)
    """
    valuations = pd.DataFrame(
        {"Canvas": [25, 15, 22, 32, 21, 30], "Leather": [30, 45, 35, 44, 25, 48]},
        index=pd.RangeIndex(1, 7, name="customer"),
    )
    products = pd.DataFrame(
        {"unit_cost": [8, 16], "holding_cost": [6, 6], "order_cost": [5, 10], "size": [1, 2]}, index=valuations.columns
    )
    return joint.Problem(valuations, [20, 30, 40], products)


def product_line_tastes(elasticity: str = "high") -> pd.DataFrame:
    """Table 5.2 of the thesis: a valuation of each product is 100 times a Beta(alpha, beta) draw.

    Parameters
    ----------
    elasticity
        ``"high"`` or ``"low"``.

    Examples
    --------
    >>> product_line_tastes("low").loc["P1"].to_dict()
    {'alpha': 1.7, 'beta': 3.0}
    """
    return pd.DataFrame(TASTES[checks.option(elasticity, "elasticity", list(TASTES))], index=LABELS)


def product_line(
    customers: int = 100,
    prices: int = 3,
    elasticity: str = "high",
    *,
    audiences: int = 1,
    seed: int = 0,
    **limits: Any,
) -> joint.Problem:
    """The ten products of section 5.2 of the thesis, with simulated customers.

    Parameters
    ----------
    customers
        How many in each audience (I).
    prices
        How many price points (N), evenly spaced up to 100 and rounded to whole numbers.
    elasticity
        ``"high"`` or ``"low"``.
    audiences
        How many equally likely audiences to draw.
    seed
        The seed of the draw.
    limits
        Passed to `joint.Problem`: `max_products`, `space`, `budget`, `arrival_times`, `competitors` or `rules`.

    Examples
    --------
    >>> product_line(200, 5, space=150)
    joint.Problem(200 customers, 10 products, 5 price points, space 150)
    """
    tastes = product_line_tastes(elasticity)
    counts = {"customers": customers, "prices": prices, "audiences": audiences}
    customers, prices, audiences = (
        int(checks.number(count, name, checks.AT_LEAST_ONE)) for name, count in counts.items()
    )
    random = np.random.default_rng(int(checks.number(seed, "seed", checks.COUNT)))
    draws = 100 * random.beta(tastes["alpha"], tastes["beta"], (audiences, customers, len(LABELS)))
    tables = [pd.DataFrame(draw, columns=LABELS) for draw in draws]
    grid = np.round(100 * np.arange(1, prices + 1) / prices)
    return joint.Problem(tables if audiences > 1 else tables[0], grid, pd.DataFrame(COSTS, index=LABELS), **limits)
