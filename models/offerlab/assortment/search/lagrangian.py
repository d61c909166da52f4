"""The Lagrangian relaxation of the stock. Its multipliers are prices, one a scenario and product.

Let each scenario buy whatever it sells at a price of its own for each product, and let the shop
sell its stock to every scenario at those prices. A real season sells no more than the stock, so
with prices of 0 or more the two sides together earn at least the real profit. Each side is easy
to maximise alone, so any prices give a bound. The search is only for prices that make it low.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.checks import Floats
from ...core.compiled import Flag, kernel_in_place
from .shop import Shop
from .tuning import Schedule


@dataclass(frozen=True)
class Box:
    """Limits on each order, the suppliers already paid, and the prices to start from."""

    low: Floats
    high: Floats
    paid: Floats
    prices: Floats | None = None

    def undecided(self, shop: Shop) -> Floats:
        """1 for each supplier that may or may not be used."""
        return shop.suppliers_used(self.high) * (1 - self.paid)

    def split_supplier(self, shop: Shop, supplier: int, prices: Floats) -> list["Box"]:
        """The box without a supplier, and the box that pays it."""
        paid = self.paid.copy()
        paid[supplier] = 1
        closed = self.high * (shop.supplier != supplier)
        return [Box(self.low, closed, self.paid, prices), Box(self.low, self.high, paid, prices)]


def whole_box(shop: Shop) -> Box:
    """Every order worth placing. A supplier that costs nothing counts as paid."""
    return Box(np.zeros(len(shop.price)), shop.most_useful, (shop.fixed_cost == 0) * 1.0)


def order_value(shop: Shop, box: Box, prices: Floats) -> tuple[float, Floats]:
    """The shop's side: what it has whatever it orders, and the most that each product's order can add."""
    mean = shop.probability @ prices
    gain = mean - shop.stock_cost
    certain = shop.idle_profit + mean @ shop.opening - shop.fixed_cost @ box.paid
    return float(certain), gain * np.where(gain > 0, box.high, box.low)


@kernel_in_place
def _update_multipliers(
    prices: Floats, settled: Floats, needs: Floats, steps: Floats, momentum: float, terms: Floats, weights: Floats
) -> None:
    """Raise each price by its step for every unit that the scenario needs beyond the order.

    The order is the one, within its limits, that leaves the mean price equal to the cost. `terms`
    has the rows cost, low, high and order, and the order is written there. `settled` receives
    the new prices, and `prices` the same pushed on by the momentum.
    """
    for j in range(prices.shape[1]):
        order = terms[1, j]
        for _ in range(8):  # Newton's method: the mean price is convex and falling in the order.
            excess, slope = -terms[0, j], 0.0
            for b in range(len(prices)):
                price = prices[b, j] + steps[b, j] * (needs[b, j] - order)
                if price > 0:
                    excess += weights[b] * price
                    slope += weights[b] * steps[b, j]
            if excess <= 1e-9 * terms[0, j] or order == terms[2, j]:
                break
            order = min(order + excess / slope, terms[2, j])
        terms[3, j] = order
        for b in range(len(prices)):
            price = max(prices[b, j] + steps[b, j] * (needs[b, j] - order), 0.0)
            prices[b, j] = max(price + momentum * (price - settled[b, j]), 0.0)
            settled[b, j] = price


Subproblem = Callable[[Floats, float, float], tuple[float, Floats]]


def minimise_bound(
    shop: Shop, box: Box, subproblem: Subproblem, schedule: Schedule, good_enough: float, rounds_left: float, stop: Flag
) -> tuple[float, Floats, Floats, int]:
    """Adjust prices by accelerated gradient steps. Return the lowest bound, its prices, an order and the rounds run.

    `subproblem(prices, step, momentum)` gives the bound at those prices and each scenario's sales.
    """
    prices = np.tile(shop.stock_cost, (len(shop.demand), 1)) if box.prices is None else box.prices.astype(np.float64)
    settled, best, best_prices = prices.copy(), np.inf, prices.copy()
    terms, order = np.array([shop.stock_cost, box.low, box.high, box.low]), box.low
    per_unit = 1 / shop.typical_sales
    rounds = int(max(2, min(schedule.rounds, rounds_left)))
    for done in range(rounds):
        step = shop.typical_price * schedule.first * (schedule.last / schedule.first) ** (done / (rounds - 1))
        momentum = min(schedule.momentum, done / (done + 3))
        bound, sales = subproblem(prices, step, momentum)
        if bound < best:
            best, best_prices = bound, prices.copy()
        _update_multipliers(prices, settled, sales - shop.opening, step * per_unit, momentum, terms, shop.probability)
        order = order + (terms[3] - order) * 4 / (done + 4)
        if best <= good_enough or stop[0]:
            break
    return best, best_prices, order, done + 1
