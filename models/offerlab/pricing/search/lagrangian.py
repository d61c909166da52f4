"""The Lagrangian bound on a price box.

Relax "a customer buys at most once", with a multiplier for each undecided customer. Every product
then chooses its price and its buyers alone, and pays their multipliers. All the multipliers plus the
products' net takings bound the revenue, whatever the multipliers are. At zero they give the thesis's
CS.PE. Raising those of customers whom several products want brings the bound to CS.TP or below.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Floats, Ints
from ...core.compiled import kernel_in_place, kernel_part, plain
from ...core.limits import Budget
from . import tuning
from .line import Line
from .sales import BOTTOM, CUSTOMER, PRODUCT, TOP, Counts, Sales, new_counts, reduce_sales

IMPOSSIBLE = -1e300
ROUNDING = 1e-12  # The most by which a sum of floats may fall short, as a share of it.


class Relaxation(NamedTuple):
    """The multipliers, and what the products make of them."""

    level_ticks: float
    multipliers: Floats  # by customer, in levels
    level: Ints  # by undecided customer
    queue: Ints  # undecided customers, cheapest first within each audience
    excess: Ints  # by undecided customer: products that sell to them, less one
    in_level: Ints
    units: Ints  # by product and point: stock still unsold
    takings: Floats  # by product and point: net of multipliers
    behind: Floats  # by product and point: the best takings of the products before it
    bounds: Floats  # by product and point: a bound on the lists that use it
    points: Ints  # the price list that attains the bound


def new_relaxation(line: Line, multipliers: NDArray[np.float32]) -> Relaxation:
    """Scratch for the bound, starting from the given multipliers."""
    # A power of two, so that every sum is exact and the search takes the same path on any processor.
    level_ticks = 2.0 ** np.ceil(np.log2(max(line.ticks.max(), 1) / (tuning.LEVELS - 1)))
    customers, (products, points) = len(line.values), line.grid.shape
    return Relaxation(
        level_ticks=float(level_ticks),
        multipliers=multipliers.astype(np.float64),
        level=np.zeros(customers, np.int64),
        queue=np.zeros(customers, np.int64),
        excess=np.zeros(customers, np.int64),
        in_level=np.zeros(tuning.LEVELS + 1, np.int64),
        units=np.zeros((products, points + 1), np.int64),
        takings=np.zeros((products, points)),
        behind=np.zeros((products, points)),
        bounds=np.zeros((products, points)),
        points=np.zeros(products, np.int64),
    )


@kernel_part
def _queue_by_multiplier(sales: Sales, counts: Counts, relaxation: Relaxation, audience: int) -> float:
    """Order an audience's undecided customers by multiplier, and return the sum of their multipliers in ticks."""
    first, last = counts.first_customer[audience], counts.first_customer[audience + 1]
    total = highest = 0
    for k in range(first, last):
        customer = sales[counts.first_row[k], CUSTOMER]
        if counts.first_row[k + 1] == counts.first_row[k] + 1:  # Nobody competes for this customer.
            relaxation.multipliers[customer] = 0.0
        level = plain(relaxation.multipliers[customer] + 0.5)
        relaxation.level[k] = level
        relaxation.in_level[level] += 1
        total, highest = total + level, max(highest, level)
    place = first
    for level in range(highest + 1):
        place, relaxation.in_level[level] = place + relaxation.in_level[level], place
    for k in range(first, last):
        relaxation.queue[relaxation.in_level[relaxation.level[k]]] = k
        relaxation.in_level[relaxation.level[k]] += 1
    for level in range(highest + 1):
        relaxation.in_level[level] = 0
    return total * relaxation.level_ticks


@kernel_part
def _sell_at_zero_multiplier(
    line: Line, low: Ints, high: Ints, sales: Sales, sold: Ints, counts: Counts, relaxation: Relaxation, audience: int
) -> int:
    """Book the settled sales and the buyers whose multiplier is 0, and return the next place in the queue.

    These buyers are all alike, so it is enough to mark where each one's range of points begins and ends.
    """
    units, place = relaxation.units, counts.first_customer[audience]
    for j in range(len(low)):
        for point in range(low[j], high[j] + 2):
            units[j, point] = 0
    while place < counts.first_customer[audience + 1] and relaxation.level[relaxation.queue[place]] == 0:
        k = relaxation.queue[place]
        for row in range(counts.first_row[k], counts.first_row[k + 1]):
            j = sales[row, PRODUCT]
            units[j, min(max(sales[row, BOTTOM], low[j]), high[j] + 1)] += 1
            units[j, max(min(sales[row, TOP], high[j]) + 1, low[j])] -= 1
        place += 1
    for j in range(len(low)):
        buyers = sold[j]
        for point in range(low[j], high[j] + 1):
            buyers += units[j, point]
            relaxation.takings[j, point] += line.ticks[j, point] * min(buyers, line.stock[j])
            units[j, point] = line.stock[j] - buyers
    return place


@kernel_in_place
def net_takings(
    line: Line, low: Ints, high: Ints, sales: Sales, sold: Ints, counts: Counts, relaxation: Relaxation
) -> float:
    """Fill in `takings`: at each point, a product sells its stock to the cheapest buyers. Returns the multipliers."""
    ticks, units, takings = line.ticks, relaxation.units, relaxation.takings
    multipliers = 0.0
    for j in range(len(low)):
        for point in range(low[j], high[j] + 1):
            takings[j, point] = 0.0
    for audience in range(len(sold)):
        multipliers += _queue_by_multiplier(sales, counts, relaxation, audience)
        first_paying = _sell_at_zero_multiplier(line, low, high, sales, sold[audience], counts, relaxation, audience)
        for place in range(first_paying, counts.first_customer[audience + 1]):
            k = relaxation.queue[place]
            multiplier = relaxation.level[k] * relaxation.level_ticks
            for row in range(counts.first_row[k], counts.first_row[k + 1]):
                j = sales[row, PRODUCT]
                point, last = max(sales[row, BOTTOM], low[j]), min(sales[row, TOP], high[j])
                while point <= last:
                    takings[j, point] += max(ticks[j, point] - multiplier, 0.0) * (units[j, point] > 0)
                    units[j, point] -= ticks[j, point] > multiplier
                    point += 1
    return multipliers


@kernel_part
def _best_in_order(line: Line, low: Ints, high: Ints, relaxation: Relaxation, multipliers: float) -> float:
    """`best_list` along the chain of ordered prices: one sweep forward and one back."""
    grid, takings, behind, bounds = line.grid, relaxation.takings, relaxation.behind, relaxation.bounds
    for j in range(len(low)):
        best, other = (multipliers, -1) if j == 0 else (IMPOSSIBLE, high[j - 1])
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
            allowed = j == 0 or grid[j, point] <= grid[j - 1, relaxation.points[j - 1]]
            if allowed and bounds[j, point] >= bounds[j, chosen]:
                chosen = point
        relaxation.points[j] = chosen
        for point in range(low[j], high[j] + 1):
            bounds[j, point] += behind[j, point]
    return float(bounds[0, relaxation.points[0]])


@kernel_in_place
def best_list(line: Line, low: Ints, high: Ints, relaxation: Relaxation, multipliers: float) -> float:
    """The bound on the box. Fills in the `points` that attain it, and `bounds` for every point."""
    if line.ordered:
        return _best_in_order(line, low, high, relaxation, multipliers)
    takings, total = relaxation.takings, multipliers
    for j in range(len(low)):
        chosen = low[j]
        for point in range(low[j], high[j] + 1):
            if takings[j, point] >= takings[j, chosen]:
                chosen = point
        relaxation.points[j] = chosen
        total += takings[j, chosen]
    for j in range(len(low)):
        for point in range(low[j], high[j] + 1):
            relaxation.bounds[j, point] = total - takings[j, relaxation.points[j]] + takings[j, point]
    return total


@kernel_in_place
def subgradient_step(line: Line, sales: Sales, sold: Ints, counts: Counts, relaxation: Relaxation, drop: float) -> bool:
    """Take a subgradient step that aims to lower the bound by `drop` ticks. False if no step can help."""
    left, norm = counts.settled, 0
    for audience in range(len(sold)):
        for j in range(len(left)):
            left[j] = line.stock[j] - sold[audience, j]
        for place in range(counts.first_customer[audience], counts.first_customer[audience + 1]):
            k = relaxation.queue[place]
            multiplier, excess = relaxation.level[k] * relaxation.level_ticks, -1
            for row in range(counts.first_row[k], counts.first_row[k + 1]):
                j = sales[row, PRODUCT]
                point = relaxation.points[j]
                sells = (sales[row, BOTTOM] <= point) & (point <= sales[row, TOP])
                sells &= (left[j] > 0) & (line.ticks[j, point] > multiplier)
                left[j] -= sells
                excess += sells
            relaxation.excess[k] = excess * ((excess > 0) | (multiplier > 0))
            norm += relaxation.excess[k] ** 2
    if norm == 0:
        return False
    step = drop / (norm * relaxation.level_ticks)
    for k in range(counts.first_customer[len(sold)]):
        customer = sales[counts.first_row[k], CUSTOMER]
        relaxation.multipliers[customer] = min(
            max(relaxation.multipliers[customer] + step * relaxation.excess[k], 0.0), tuning.LEVELS - 1.0
        )
    return True


def root_bound(line: Line, box: Ints, sales: Sales, best: float, budget: Budget) -> float:
    """The bound on a box after `tuning.ROOT_PASSES` updates, in ticks.

    The search adjusts the multipliers only a little for each box. On a line too long to prove, this patient
    fit to the whole box gives the lower figure.
    """
    counts, relaxation = new_counts(line), new_relaxation(line, np.zeros(len(line.values), np.float32))
    sold, kept = np.zeros((len(line.starts) - 1, len(line.sizes)), np.int64), np.empty_like(sales)
    reduce_sales(line, box[0], box[1], sales, kept, sold, counts)
    lowest = np.inf
    for step_size in np.geomspace(1, 0.002, tuning.ROOT_PASSES).tolist():
        bound = best_list(
            line, box[0], box[1], relaxation, net_takings(line, box[0], box[1], kept, sold, counts, relaxation)
        )
        lowest = min(lowest, bound)
        budget.spend(tuning.STEPS_A_ROW * len(sales))
        if budget.exhausted() or not subgradient_step(line, kept, sold, counts, relaxation, step_size * (bound - best)):
            break
    return float(np.floor(lowest / (1 - ROUNDING)))
