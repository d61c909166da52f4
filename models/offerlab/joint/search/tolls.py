"""A bound for lines of any length, in which the seller may tell each customer what to buy.

Charge a toll for every sale to a customer, and rent for space and money; then hand back each toll
once, and the rent of the whole limits. No plan loses by this, because a customer buys at most one
unit. But now every product can choose its price and its buyers alone. Subgradient steps look for the
tolls and rents that make the bound lowest.
"""

import numpy as np

from ...core.checks import Floats
from ...core.limits import Budget
from ...core.money import MILLION
from .shop import Shop, solo_profits

PATIENCE = 10  # Steps without progress before the stride halves.
SHORTEST_STRIDE = 1e-3


def first_bound(shop: Shop) -> float:
    """Every customer buys what nets most, at their valuation or its highest price."""
    margins = np.minimum(shop.values, shop.grid[:, -1]) / MILLION - shop.unit_cost
    return float(margins.max(axis=1, initial=0).sum() / shop.audiences)


class Tolls:
    """The descent, which can be resumed. `bound` is the lowest so far."""

    def __init__(self, shop: Shop) -> None:
        self.bound = first_bound(shop)
        self._shop = shop
        self._tolls, self._rents = np.zeros(len(shop.values)), np.zeros(2)
        self._stride, self._stalled, self._lowest = 1.0, 0, np.inf
        # The rent of a whole limit has to move as far as the tolls of all the units that fit into it.
        self._units = np.array([1 / uses[uses > 0].mean() if uses.any() else 0.0 for uses in shop.uses.T])

    def _relax(self) -> tuple[float, Floats, Floats]:
        """The bound, the units sold to each customer, and the share of each limit in use."""
        shop = self._shop
        profits = solo_profits(shop, self._tolls, self._rents)
        best = profits.max(axis=1)
        stocked = np.argsort(-best, kind="stable")[: min(shop.max_products, (best > 0).sum())]
        sales, used = np.zeros(len(shop.values)), np.zeros(2)
        for product in stocked:
            price = shop.grid[product, profits[product].argmax()]
            cost = shop.unit_cost[product] + (shop.uses[product] * self._rents).sum()
            gains = price / MILLION - cost - shop.holding_cost[product] * shop.times
            buys = (shop.values[:, product] >= price) & (gains > self._tolls)
            sales += buys
            used += shop.uses[product] * buys.sum() / shop.audiences
        return self._tolls.sum() / shop.audiences + self._rents.sum() + best[stocked].sum(), sales, used

    def descend(self, profit: float, steps: float, budget: Budget) -> None:
        """Step towards a known profit, for about this much work."""
        shop = self._shop
        each = len(shop.values) * (shop.grid.size + 10 * len(shop.sizes)) + 10_000 * (len(shop.sizes) + 5)
        for _ in range(int(steps // each)):
            if self._stride < SHORTEST_STRIDE or budget.exhausted():
                return
            budget.spend(each)
            bound, sales, used = self._relax()
            self._stalled = 0 if bound < self._lowest else self._stalled + 1
            self.bound, self._lowest = min(self.bound, bound), min(self._lowest, bound)
            if self._stalled == PATIENCE:
                self._stride, self._stalled = self._stride / 2, 0
            oversold = np.where((self._tolls > 0) | (sales > 1), sales - 1, 0)
            overused = np.where((self._rents > 0) | (used > 1), used - 1, 0)
            rise = overused * self._units / (1 + used)
            slope = (oversold**2).sum() / shop.audiences + (rise * overused).sum()
            if slope == 0 or bound <= profit:
                self._stride = 0.0
                return
            step = self._stride * (bound - profit) / slope
            self._tolls = np.maximum(self._tolls + step * oversold, 0)
            self._rents = np.maximum(self._rents + step * rise, 0)
