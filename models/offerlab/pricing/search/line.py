"""A pricing problem as the arrays that kernels read, and the kernels that every method shares."""

from typing import NamedTuple

import numpy as np

from ...core.checks import Floats, Ints
from ...core.compiled import kernel_in_place, kernel_part
from ...core.money import MILLION
from ...core.shoppers import NOTHING, choose
from ..problem import Problem


class Line(NamedTuple):
    """The market's arrays, each product's `stock`, and the price points counted in ticks.

    A tick is the largest amount that divides every price point. Revenue is then a whole number
    of ticks, so a bound less than one tick above a plan proves it.
    """

    values: Ints
    starts: Ints
    grid: Ints
    sizes: Ints
    stock: Ints
    ticks: Floats
    tick: float  # What one tick adds to the mean revenue.
    ordered: bool


def line_of(problem: Problem) -> Line:
    """The arrays of a problem."""
    market = problem._market
    tick = int(np.gcd.reduce(market.grid, axis=None)) or 1
    arrays = (market.values, market.starts, market.grid, market.sizes, problem._stock, market.grid / tick)
    return Line(*arrays, tick / (MILLION * market.audiences), problem.ordered)


def whole_box(line: Line) -> Ints:
    """The lowest (row 0) and highest (row 1) point that each product has in any allowed price list."""
    box = np.array([np.zeros_like(line.sizes), line.sizes - 1])
    apply_order(line, box[0], box[1])
    return box


def count_price_lists(line: Line, costs: Ints | None = None, limit: int = 1) -> float:
    """How many price lists the problem allows; with `costs` by product and point, how many total under `limit`."""
    ways, before = np.eye(1, limit), line.grid[0, -1:]  # By the last product's point, and by cost so far.
    with np.errstate(over="ignore"):
        for j, size in enumerate(line.sizes):
            from_here_up = np.vstack([ways[::-1].cumsum(axis=0)[::-1], np.zeros(limit)])
            ways = from_here_up[np.searchsorted(before, line.grid[j, :size]) * line.ordered]
            if costs is not None:
                earlier = np.arange(limit) - costs[j, :size, None]
                ways = np.where(earlier >= 0, np.take_along_axis(ways, earlier, axis=1), 0)
            before = line.grid[j, :size]
        return float(ways.sum())


@kernel_in_place
def apply_order(line: Line, low: Ints, high: Ints) -> bool:
    """Drop the points that no ordered price list in the box uses. False if no list is left."""
    if line.ordered:
        for j in range(1, len(low)):
            while high[j] >= low[j] and line.grid[j, high[j]] > line.grid[j - 1, high[j - 1]]:
                high[j] -= 1
            if high[j] < low[j]:
                return False
        for j in range(len(low) - 2, -1, -1):
            while line.grid[j, low[j]] < line.grid[j + 1, low[j + 1]]:
                low[j] += 1
    return True


@kernel_in_place
def revenue(line: Line, points: Ints, prices: Ints, left: Ints) -> float:
    """The ticks that a price list takes from all the audiences. `prices` and `left` are scratch."""
    total = 0.0
    for audience in range(len(line.starts) - 1):
        for j in range(len(points)):
            prices[j], left[j] = line.grid[j, points[j]], line.stock[j]
        for customer in range(line.starts[audience], line.starts[audience + 1]):
            choice = choose(line.values, customer, prices, left)
            if choice != NOTHING:
                left[choice] -= 1
        for j in range(len(points)):
            total += line.ticks[j, points[j]] * (line.stock[j] - left[j])
    return total


@kernel_part
def copy(source: Ints, target: Ints) -> None:
    """Copy an array. Slice assignment does the same, but takes seconds to compile."""
    for k in range(len(source)):
        target[k] = source[k]
