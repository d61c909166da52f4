"""What given prices and stock earn."""

from typing import Any

import numpy as np
import pandas as pd

from ..core import checks
from ..core.checks import Ints
from ..core.market import check_prices
from ..core.money import MILLION, millionths
from ..core.shoppers import NOTHING, serve
from ..errors import InputError
from ..plan import Outcome
from .problem import Problem

STOCK = checks.Rule(low=0, high=1e15, whole=True, empty=True)


def evaluate(problem: Problem, prices: Any, stock: Any) -> Outcome:
    """Replay the season at any prices and stock, whether or not they keep to the grid and the limits.

    A unit pays its holding cost until it is sold. One that is left over pays it for the whole
    season, and is then worth nothing.

    Parameters
    ----------
    problem
        The customers and the costs.
    prices
        One price a product (p_j, money). A missing price means "not offered".
    stock
        Units of each product at the start (q_j). It may be left out for a product with no price.

    Returns
    -------
    Outcome
        Its `products` has the columns ``price``, ``stock`` and ``sold``. With several audiences,
        profit and sales are means.

    Examples
    --------
    >>> from offerlab import examples
    >>> evaluate(examples.small_shop(), {"Canvas": 20, "Leather": 40}, [2, 3]).breakdown.to_dict()
    {'revenue': 160.0, 'purchase': -64.0, 'holding': -16.0, 'ordering': -15.0}
    """
    return replay(problem, *check_decision(problem, prices, stock))


def check_decision(problem: Problem, prices: Any, stock: Any) -> tuple[Ints, Ints]:
    """Prices in millionths, negative where not offered, and stock."""
    checks.instance(problem, Problem)
    labels = problem._market.products
    prices, stock = check_prices(prices, labels), checks.per_product(stock, labels, "stock", STOCK)
    if len(forgotten := labels[stock.isna() & prices.notna()]):
        raise InputError(f"stock has nothing for product {checks.listed(forgotten)}, which has a price. Add it, or 0.")
    return millionths(prices), stock.fillna(0).to_numpy(dtype=np.int64)


def replay(problem: Problem, prices: Ints, stock: Ints) -> Outcome:
    """`evaluate`, for a decision that is already checked."""
    market, products = problem._market, problem.products
    choices, sales = serve(market, prices, stock)
    sold = sales[0] if market.audiences == 1 else sales.mean(axis=0)
    buys = choices != NOTHING
    held = np.bincount(choices[buys], problem._times[buys], len(stock)) / market.audiences + (stock - sold)
    revenue = sum(int(price) * int(units) for price, units in zip(prices, sales.sum(axis=0), strict=True))
    costs = {
        "purchase": products["unit_cost"].to_numpy() * stock,
        "holding": products["holding_cost"].to_numpy() * held,
        "ordering": products["order_cost"].to_numpy() * (stock > 0),
    }
    breakdown = pd.Series(
        {"revenue": revenue / (MILLION * market.audiences), **{name: 0.0 - cost.sum() for name, cost in costs.items()}}
    )
    table = {"price": np.where(prices >= 0, prices / MILLION, np.nan), "stock": stock, "sold": sold}
    return Outcome(
        profit=float(breakdown.sum()), breakdown=breakdown, products=pd.DataFrame(table, index=market.products.copy())
    )
