"""What a price list earns, and from whom."""

from typing import Any

import numpy as np
import pandas as pd

from ..core import checks
from ..core.checks import Ints
from ..core.market import audiences_of, check_prices
from ..core.money import MILLION, millionths
from ..core.shoppers import NOTHING, serve
from ..plan import Outcome
from .problem import Problem

# Copied for each outcome: building text labels anew would take as long as a small search.
COLUMNS = pd.Index(["price", "sold", "revenue"])
TERMS = pd.Index(["revenue"])


def outcome_at(problem: Problem, prices: Ints) -> Outcome:
    """The outcome of prices in millionths, negative where a product is not offered."""
    market = problem._market
    sold = serve(market, prices, problem._stock)[1].sum(axis=0)
    takings = [price * units for price, units in zip(prices.tolist(), sold.tolist(), strict=True)]
    divisor = MILLION * market.audiences
    profit = sum(takings) / divisor
    shown = np.where(prices < 0, np.nan, prices / MILLION)
    table = np.column_stack([shown, sold / market.audiences, [amount / divisor for amount in takings]])
    return Outcome(
        profit=profit,
        breakdown=pd.Series(np.array([profit]), index=TERMS.copy()),
        products=pd.DataFrame(table, index=market.products.copy(), columns=COLUMNS.copy()),
    )


def _exact_prices(problem: Problem, prices: Any) -> Ints:
    return millionths(check_prices(prices, checks.instance(problem, Problem)._market.products))


def evaluate(problem: Problem, prices: Any) -> Outcome:
    """What a price list earns: `price`, `sold` and `revenue` for each product, as means over the audiences.

    Parameters
    ----------
    problem
        The customers and the capacities.
    prices
        One price a product (p_j, money), on the grid or off it, in any order. A product without
        a price is not offered.

    Examples
    --------
    >>> from offerlab import examples
    >>> evaluate(examples.five_customers(), [75, 55]).profit
    260.0
    """
    return outcome_at(problem, _exact_prices(problem, prices))


def _visit(problem: Problem, prices: Ints, audience: int) -> tuple[int, slice, Ints]:
    """An audience's position, its rows, and what each of its customers buys."""
    market = problem._market
    position = int(checks.number(audience, "audience", checks.Rule(0, market.audiences - 1, whole=True)))
    rows = slice(*market.starts[position : position + 2])
    return position, rows, serve(market, prices, problem._stock)[0][rows]


def account(problem: Problem, prices: Any, *, audience: int = 0) -> pd.DataFrame:
    """The sale told customer by customer, as in table 4.2 of the thesis.

    One row a customer and product: `valuation`, `price`, `surplus`, whether it was `in_stock` on
    arrival, whether it was `bought`, and the units `left` afterwards. With several audiences,
    `audience` is the position of the one to follow.

    Examples
    --------
    >>> from offerlab import examples
    >>> story = account(examples.five_customers(), [75, 55])
    >>> story[story["bought"]].index.tolist()
    [(1, 'Standard'), (3, 'Premium'), (4, 'Premium'), (5, 'Standard')]
    """
    exact = _exact_prices(problem, prices)
    position, rows, choices = _visit(problem, exact, audience)
    table, values = audiences_of(problem.valuations)[position], problem._market.values[rows]
    bought = choices[:, None] == np.arange(len(exact))
    left = (np.inf if problem.capacity is None else problem.capacity.to_numpy()) - bought.cumsum(axis=0)
    columns = {
        "valuation": table.to_numpy(),
        "price": np.broadcast_to(np.where(exact < 0, np.nan, exact / MILLION), values.shape),
        "surplus": np.where(table.isna().to_numpy() | (exact < 0), np.nan, (values - exact) / MILLION),
        "in_stock": (left + bought > 0) & (exact >= 0),
        "bought": bought,
        "left": left,
    }
    index = pd.MultiIndex.from_product([table.index.to_flat_index(), table.columns], names=["customer", "product"])
    return pd.DataFrame({name: cells.ravel() for name, cells in columns.items()}, index=index)


def sell_outs(problem: Problem, prices: Any, *, audience: int = 0) -> pd.Series:
    """How many customers have arrived when each product's last unit goes; NaN if it never does.

    Examples
    --------
    >>> from offerlab import examples
    >>> sell_outs(examples.five_customers(), [75, 55]).to_dict()
    {'Premium': 4.0, 'Standard': 5.0}
    """
    choices = _visit(problem, _exact_prices(problem, prices), audience)[2]
    buyers = np.flatnonzero(choices != NOTHING)
    last = np.zeros(len(problem._stock))
    np.maximum.at(last, choices[buyers], buyers + 1)
    sold_out = np.bincount(choices[buyers], minlength=len(last)) == problem._stock
    return pd.Series(np.where(sold_out, last, np.nan), index=problem._market.products.copy(), name="sold_out_after")
