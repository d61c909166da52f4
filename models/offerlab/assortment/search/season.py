"""The compiled replay: one season, from each stock-out to the next.

Shoppers arrive evenly mixed, so every rate is constant while the same products are in stock.
`asks[m, j]` is the rate at which shoppers ask for product j as their m-th substitute, and
`goodwill[m, j]` is the same rate with each shopper weighted by the penalty for losing them.
"""

import numpy as np

from ...core.checks import Floats, Ints
from ...core.compiled import kernel, kernel_part
from .shop import Shop
from .tuning import VECTOR_GAIN


@kernel_part
def _divert(gone: int, missing: Ints, asks: Floats, switching: Floats, added: Floats) -> int:
    """Pass on the shoppers who now miss product `gone` too, and count the steps. `added` is scratch space."""
    size, steps = len(missing), 0
    for j in range(size):
        added[0, j] = 0.0
    for level in range(len(switching)):
        for j in range(size):
            added[level + 1, j] = 0.0
        for k in range(size):
            turned_away = asks[level, k] if k == gone else added[level, k] * missing[k]
            if turned_away > 0:
                steps += size
                for j in range(size):
                    added[level + 1, j] += turned_away * switching[level, k, j]
        for j in range(size):
            asks[level + 1, j] += added[level + 1, j]
    return steps


@kernel
def _seasons(
    stock: Floats,
    demand: Floats,
    switching: Floats,
    sale_value: Floats,
    loss_penalty: Floats,
    value: Floats,
    out: Floats,
) -> int:
    """Fill in the value of each scenario's sales and, in `out`, its units sold, run-out times and slopes.

    Both start at zero. They are not returned, because numba turns a Ctrl-C into a SystemError when
    it hands back a tuple of arrays. The result is the number of steps.
    """
    (scenarios, size), depth = demand.shape, len(sale_value)
    sold, runs_out, slope = out[0], out[1], out[2]
    asks, goodwill, added = np.zeros((depth, size)), np.zeros((depth, size)), np.zeros((depth, size))
    missing, ends_spell = np.zeros(size, np.int64), np.zeros(size + 1, np.int64)
    rates, earning = np.zeros((size + 1, size)), np.zeros(size + 1)
    steps = 0
    for b in range(scenarios):
        for j in range(size):
            missing[j], runs_out[b, j] = 0, np.inf
            for level in range(depth):
                asks[level, j] = demand[b, j] if level == 0 else 0.0
                goodwill[level, j] = asks[level, j] * loss_penalty[j]
        now, spell = 0.0, 0
        while True:
            length, gone, earning[spell] = 1.0 - now, -1, 0.0
            for j in range(size):
                rate = 0.0
                if not missing[j]:
                    for level in range(depth):
                        rate += asks[level, j]
                        earning[spell] += asks[level, j] * sale_value[level, j] + goodwill[level, j]
                    left = stock[j] - sold[b, j]
                    if stock[j] == 0 or left < rate * length:
                        length, gone = (left / rate if left > 0 else 0.0), j
                rates[spell, j] = rate
            for j in range(size):
                sold[b, j] += rates[spell, j] * length
            value[b] += earning[spell] * length
            now += length
            steps += 4 * depth * size
            if gone < 0:
                break
            runs_out[b, gone], sold[b, gone], ends_spell[spell] = now, stock[gone], gone
            steps += _divert(gone, missing, asks, switching, added) // VECTOR_GAIN
            steps += _divert(gone, missing, goodwill, switching, added) // VECTOR_GAIN
            missing[gone] = 1
            spell += 1
        # A further unit lengthens the spell that its product ends, at the expense of the last spell
        # and of the products that run out in between. So the slopes follow from last to first.
        for earlier in range(spell - 1, -1, -1):
            gain, gone = earning[earlier] - earning[spell], ends_spell[earlier]
            for j in range(size):
                gain -= slope[b, j] * rates[earlier, j]
            if rates[earlier, gone] > 0:
                slope[b, gone] = gain / rates[earlier, gone]
    return steps


class Seasons:
    """Every scenario replayed for one order.

    Attributes
    ----------
    profit
        The expected profit.
    sold, runs_out
        Scenarios by products. A product that lasts the season runs out at infinity.
    slope
        What one more unit of each product adds to the profit, supplier costs aside.
    steps
        The work that the replay took.
    """

    def __init__(self, shop: Shop, order: Floats) -> None:
        value, out = np.zeros(len(shop.demand)), np.zeros((3, *shop.demand.shape))
        stock = shop.opening + order
        self.steps = _seasons(stock, shop.demand, shop.switching, shop.sale_value, shop.loss_penalty, value, out)
        self.sold, self.runs_out, slopes = out
        self.profit = float(shop.idle_profit + shop.probability @ value - shop.outlay(order))
        self.slope: Floats = shop.probability @ slopes - shop.stock_cost
