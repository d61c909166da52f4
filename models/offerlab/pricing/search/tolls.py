"""The Lagrangian bound on a price box.

Charge a *toll* for selling to each undecided customer, and let every product choose its price and
its buyers alone, paying their tolls. A real customer buys at most once, so all the tolls plus the
products' net takings bound the revenue, whatever the tolls are. Zero tolls give the thesis's CS.PE.
Raising the tolls of customers whom several products want brings the bound to CS.TP or below.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Floats, Ints
from ...core.compiled import kernel_in_place, kernel_part, plain
from ...core.limits import Budget
from .line import Line
from .sales import BOTTOM, CUSTOMER, PRODUCT, TOP, Sales, Tally, new_tally, sift

LEVELS = 512  # Tolls are rounded to so many levels, so that a counting sort can order the customers.
IMPOSSIBLE = -1e300
ROUNDING = 1e-12  # The most by which a sum of floats may fall short, as a share of it.
STEPS_A_ROW = 20
FITTING_PASSES = 500


class Ledger(NamedTuple):
    """The tolls, and what the products make of them."""

    level_coins: float
    tolls: Floats  # by customer, in levels
    level: Ints  # by undecided customer
    queue: Ints  # undecided customers, cheapest first within each audience
    excess: Ints  # by undecided customer: products that sell to them, less one
    in_level: Ints
    units: Ints  # by product and point: stock still unsold
    takings: Floats  # by product and point: net of tolls
    behind: Floats  # by product and point: the best takings of the products before it
    bounds: Floats  # by product and point: a bound on the lists that use it
    points: Ints  # the price list that attains the bound


def new_ledger(line: Line, tolls: NDArray[np.float32]) -> Ledger:
    """Scratch for the bound, starting from the given tolls."""
    # A power of two, so that every sum is exact and the search takes the same path on any processor.
    level_coins = 2.0 ** np.ceil(np.log2(max(line.coins.max(), 1) / (LEVELS - 1)))
    customers, (products, points) = len(line.values), line.grid.shape
    return Ledger(
        level_coins=float(level_coins),
        tolls=tolls.astype(np.float64),
        level=np.zeros(customers, np.int64),
        queue=np.zeros(customers, np.int64),
        excess=np.zeros(customers, np.int64),
        in_level=np.zeros(LEVELS + 1, np.int64),
        units=np.zeros((products, points + 1), np.int64),
        takings=np.zeros((products, points)),
        behind=np.zeros((products, points)),
        bounds=np.zeros((products, points)),
        points=np.zeros(products, np.int64),
    )


@kernel_part
def _queue_by_toll(sales: Sales, tally: Tally, ledger: Ledger, audience: int) -> float:
    """Order an audience's undecided customers by toll, and return the sum of their tolls in coins."""
    first, last = tally.first_customer[audience], tally.first_customer[audience + 1]
    total = highest = 0
    for k in range(first, last):
        customer = sales[tally.first_row[k], CUSTOMER]
        if tally.first_row[k + 1] == tally.first_row[k] + 1:  # Nobody competes for this customer.
            ledger.tolls[customer] = 0.0
        level = plain(ledger.tolls[customer] + 0.5)
        ledger.level[k] = level
        ledger.in_level[level] += 1
        total, highest = total + level, max(highest, level)
    place = first
    for level in range(highest + 1):
        place, ledger.in_level[level] = place + ledger.in_level[level], place
    for k in range(first, last):
        ledger.queue[ledger.in_level[ledger.level[k]]] = k
        ledger.in_level[ledger.level[k]] += 1
    for level in range(highest + 1):
        ledger.in_level[level] = 0
    return total * ledger.level_coins


@kernel_part
def _sell_toll_free(
    line: Line, low: Ints, high: Ints, sales: Sales, sold: Ints, tally: Tally, ledger: Ledger, audience: int
) -> int:
    """Book the settled sales and the toll-free buyers, and return the first tolled place in the queue.

    These buyers are all alike, so it is enough to mark where each one's range of points begins and ends.
    """
    units, place = ledger.units, tally.first_customer[audience]
    for j in range(len(low)):
        for point in range(low[j], high[j] + 2):
            units[j, point] = 0
    while place < tally.first_customer[audience + 1] and ledger.level[ledger.queue[place]] == 0:
        k = ledger.queue[place]
        for row in range(tally.first_row[k], tally.first_row[k + 1]):
            j = sales[row, PRODUCT]
            units[j, min(max(sales[row, BOTTOM], low[j]), high[j] + 1)] += 1
            units[j, max(min(sales[row, TOP], high[j]) + 1, low[j])] -= 1
        place += 1
    for j in range(len(low)):
        buyers = sold[j]
        for point in range(low[j], high[j] + 1):
            buyers += units[j, point]
            ledger.takings[j, point] += line.coins[j, point] * min(buyers, line.stock[j])
            units[j, point] = line.stock[j] - buyers
    return place


@kernel_in_place
def net_takings(line: Line, low: Ints, high: Ints, sales: Sales, sold: Ints, tally: Tally, ledger: Ledger) -> float:
    """Fill in `takings`: at each point, a product sells its stock to the cheapest buyers. Returns the tolls."""
    coins, units, takings = line.coins, ledger.units, ledger.takings
    tolls = 0.0
    for j in range(len(low)):
        for point in range(low[j], high[j] + 1):
            takings[j, point] = 0.0
    for audience in range(len(sold)):
        tolls += _queue_by_toll(sales, tally, ledger, audience)
        tolled = _sell_toll_free(line, low, high, sales, sold[audience], tally, ledger, audience)
        for place in range(tolled, tally.first_customer[audience + 1]):
            k = ledger.queue[place]
            toll = ledger.level[k] * ledger.level_coins
            for row in range(tally.first_row[k], tally.first_row[k + 1]):
                j = sales[row, PRODUCT]
                point, last = max(sales[row, BOTTOM], low[j]), min(sales[row, TOP], high[j])
                while point <= last:
                    takings[j, point] += max(coins[j, point] - toll, 0.0) * (units[j, point] > 0)
                    units[j, point] -= coins[j, point] > toll
                    point += 1
    return tolls


@kernel_part
def _best_in_order(line: Line, low: Ints, high: Ints, ledger: Ledger, tolls: float) -> float:
    """`best_list` along the chain of ordered prices: one sweep forward and one back."""
    grid, takings, behind, bounds = line.grid, ledger.takings, ledger.behind, ledger.bounds
    for j in range(len(low)):
        best, other = (tolls, -1) if j == 0 else (IMPOSSIBLE, high[j - 1])
        for point in range(high[j], low[j] - 1, -1):
            while j > 0 and other >= low[j - 1] and grid[j - 1, other] >= grid[j, point]:
                best = max(best, behind[j - 1, other] + takings[j - 1, other])
                other -= 1
            behind[j, point] = best
    for j in range(len(low) - 1, -1, -1):  # Until the last loop, `bounds` holds this product and those after it.
        best, other = (0.0, -1) if j == len(low) - 1 else (IMPOSSIBLE, low[j + 1])
        for point in range(low[j], high[j] + 1):
            while other >= 0 and other <= high[j + 1] and grid[j + 1, other] <= grid[j, point]:
                best = max(best, bounds[j + 1, other])
                other += 1
            bounds[j, point] = best + takings[j, point]
    for j in range(len(low)):
        chosen = low[j]
        for point in range(low[j], high[j] + 1):
            allowed = j == 0 or grid[j, point] <= grid[j - 1, ledger.points[j - 1]]
            if allowed and bounds[j, point] >= bounds[j, chosen]:
                chosen = point
        ledger.points[j] = chosen
        for point in range(low[j], high[j] + 1):
            bounds[j, point] += behind[j, point]
    return float(bounds[0, ledger.points[0]])


@kernel_in_place
def best_list(line: Line, low: Ints, high: Ints, ledger: Ledger, tolls: float) -> float:
    """The bound on the box. Fills in the `points` that attain it, and `bounds` for every point."""
    if line.ordered:
        return _best_in_order(line, low, high, ledger, tolls)
    takings, total = ledger.takings, tolls
    for j in range(len(low)):
        chosen = low[j]
        for point in range(low[j], high[j] + 1):
            if takings[j, point] >= takings[j, chosen]:
                chosen = point
        ledger.points[j] = chosen
        total += takings[j, chosen]
    for j in range(len(low)):
        for point in range(low[j], high[j] + 1):
            ledger.bounds[j, point] = total - takings[j, ledger.points[j]] + takings[j, point]
    return total


@kernel_in_place
def adjust_tolls(line: Line, sales: Sales, sold: Ints, tally: Tally, ledger: Ledger, drop: float) -> bool:
    """Take a subgradient step that aims to lower the bound by `drop` coins. False if no step can help."""
    left, norm = tally.settled, 0
    for audience in range(len(sold)):
        for j in range(len(left)):
            left[j] = line.stock[j] - sold[audience, j]
        for place in range(tally.first_customer[audience], tally.first_customer[audience + 1]):
            k = ledger.queue[place]
            toll, excess = ledger.level[k] * ledger.level_coins, -1
            for row in range(tally.first_row[k], tally.first_row[k + 1]):
                j = sales[row, PRODUCT]
                point = ledger.points[j]
                sells = (sales[row, BOTTOM] <= point) & (point <= sales[row, TOP])
                sells &= (left[j] > 0) & (line.coins[j, point] > toll)
                left[j] -= sells
                excess += sells
            ledger.excess[k] = excess * ((excess > 0) | (toll > 0))
            norm += ledger.excess[k] ** 2
    if norm == 0:
        return False
    step = drop / (norm * ledger.level_coins)
    for k in range(tally.first_customer[len(sold)]):
        customer = sales[tally.first_row[k], CUSTOMER]
        ledger.tolls[customer] = min(max(ledger.tolls[customer] + step * ledger.excess[k], 0.0), LEVELS - 1.0)
    return True


def fitted_bound(line: Line, box: Ints, sales: Sales, best: float, budget: Budget) -> float:
    """The bound on a box after `FITTING_PASSES` adjustments, in coins.

    A dive adjusts the tolls only a little for each box. On a line too long to prove, this patient
    fit to the whole box gives the lower figure.
    """
    tally, ledger = new_tally(line), new_ledger(line, np.zeros(len(line.values), np.float32))
    sold, kept = np.zeros((len(line.starts) - 1, len(line.sizes)), np.int64), np.empty_like(sales)
    sift(line, box[0], box[1], sales, kept, sold, tally)
    lowest = np.inf
    for stride in np.geomspace(1, 0.002, FITTING_PASSES).tolist():
        bound = best_list(line, box[0], box[1], ledger, net_takings(line, box[0], box[1], kept, sold, tally, ledger))
        lowest = min(lowest, bound)
        budget.spend(STEPS_A_ROW * len(sales))
        if budget.exhausted() or not adjust_tolls(line, kept, sold, tally, ledger, stride * (bound - best)):
            break
    return float(np.floor(lowest / (1 - ROUNDING)))
