"""What an order earns when shoppers help themselves."""

from typing import Any

import numpy as np
import pandas as pd

from ..core import checks
from ..core.checks import Floats
from .problem import UNITS, Problem
from .results import Outcome, accounts
from .search.season import Seasons
from .search.shop import ROUNDING, Shop

CELLS_AT_ONCE = 1_000_000


def evaluate(problem: Problem, order: Any) -> Outcome:
    """Replay an order exactly, in every scenario.

    Shoppers arrive evenly mixed, and take what they ask for while it lasts. One who finds it
    missing tries a substitute or leaves, as the substitution matrix says.

    Parameters
    ----------
    problem
        The category.
    order
        Units of each product (q_j): a Series, a mapping, a sequence or one number for all.
        Fractions are allowed. So is an order above ``max_order`` or ``shelf_space``, to see what
        more room would earn; the outcome then names those products.

    Examples
    --------
    >>> from offerlab import examples
    >>> outcome = evaluate(examples.three_products(), [1000, 4000, 6000])
    >>> round(outcome.profit, 2), outcome.runs_out.iloc[0].round(2).tolist()
    (-41574.72, [0.33, 0.95, nan])
    """
    labels = checks.instance(problem, Problem)._labels
    return replay(problem, checks.per_product(order, labels, "order", UNITS).to_numpy())


def replay(problem: Problem, order: Floats) -> Outcome:
    """`evaluate`, for an order that needs no checking."""
    shop, labels, scenarios = problem._shop, problem._labels, problem.scenarios
    runs_out = Seasons(shop, order).runs_out
    times = pd.DataFrame(
        np.where(runs_out < 1 - ROUNDING, runs_out, np.nan),
        index=pd.RangeIndex(1, name="scenario") if scenarios is None else scenarios.index,
        columns=labels.copy(),
    )
    figures = accounts(problem, order, *_expected_flows(shop, np.minimum(runs_out, 1)))
    return Outcome(**figures, runs_out=times, over_limit=tuple(labels[order > shop.room + ROUNDING]))


def _expected_flows(shop: Shop, lasts: Floats) -> tuple[Floats, Floats]:
    """Shoppers by first choice and purchase, and sales by level, given how long each product lasts.

    A chain of substitutions ends in a sale of j from the time that the last product on the way
    runs out until j does. So each chain is cut at that product (at its first visit, or the first
    of a tie): the part before it meets only products that ran out earlier, and the part after it
    none that ran out later. Both parts are matrix products.
    """
    size = len(shop.price)
    shoppers = shop.probability[:, None] * shop.demand
    by_level = np.zeros((shop.levels + 1, size))
    by_level[0] = (shoppers * lasts).sum(axis=0)
    flows = np.diag(by_level[0])
    batch = max(1, CELLS_AT_ONCE // size**2)
    for first in range(0, len(lasts), batch):
        times = lasts[first : first + batch]
        outlasts = np.maximum(times[:, None, :] - times[:, :, None], 0)  # By how long the column outlasts the row.
        for cut in range(shop.levels):
            before = np.eye(size)
            for matrix in shop.switching[:cut][::-1]:
                before = (matrix @ before) * (outlasts > 0)
            before = shoppers[first : first + batch, :, None] * before
            after = np.eye(size)
            for level in range(cut, shop.levels):
                after = (after * (outlasts == 0)) @ shop.switching[level]
                bought = (before @ (after * outlasts)).sum(axis=0)
                flows += bought
                by_level[level + 1] += bought.sum(axis=0)
    return flows, by_level
