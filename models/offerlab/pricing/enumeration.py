"""Brute force: replay every allowed price list, on every core."""

import numpy as np

from ..core.checks import Ints
from ..core.compiled import Flag, in_threads, kernel_in_place, kernel_part
from ..core.limits import Budget
from ..errors import NoPlanError
from .problem import Problem
from .search.line import Line, copy, count_price_lists, line_of, revenue, whole_box
from .upper_bounds import cs_pe

MOST_STEPS = 1e12  # A quarter of an hour or so on one core.
LANES = 16


@kernel_part
def _next_list(line: Line, low: Ints, high: Ints, points: Ints) -> bool:
    """Count down like an odometer, through the allowed lists only. False after the last."""
    moved = len(points) - 1
    while moved >= 0 and points[moved] == low[moved]:
        moved -= 1
    if moved < 0:
        return False
    points[moved] -= 1
    for j in range(moved + 1, len(points)):
        points[j] = high[j]
        while line.ordered and line.grid[j, points[j]] > line.grid[j - 1, points[j - 1]]:
            points[j] -= 1
    return True


@kernel_in_place
def _replay_lane(line: Line, box: Ints, lane: int, most: float, lists: Ints, stop: Flag) -> tuple[float, bool]:
    """Replay one list in every `LANES`. The best goes to `lists[0]`; returns its value, and whether the lane ended."""
    points, best, position = lists[1], -1.0, 0
    copy(box[1], points)
    while True:
        if position % LANES == lane:
            if position > 0 and (stop[0] or position >= most):
                return best, False
            value = revenue(line, points, lists[2], lists[3])
            if value > best:
                best = value
                copy(points, lists[0])
        position += 1
        if not _next_list(line, box[0], box[1], points):
            return best, True


def enumerate_lists(problem: Problem, budget: Budget) -> tuple[Ints, float]:
    """The best points found, and a bound in ticks."""
    line = line_of(problem)
    lists, steps_each = count_price_lists(line), 2 * line.values.size + LANES * len(line.sizes)
    if lists * steps_each > MOST_STEPS:
        raise NoPlanError(
            f"This problem is too large to enumerate: it has {lists:.3g} price lists, "
            f'each for {len(line.values):,} customers. Use method="search".'
        )
    box = whole_box(line)

    def task(lane: int, stop: Flag) -> tuple[float, bool, Ints]:
        scratch = np.zeros((4, len(line.sizes)), np.int64)
        return *_replay_lane(line, box, lane, budget.steps_left / steps_each, scratch, stop), scratch[0]

    results = in_threads(task, range(LANES), budget)
    value, _, points = max(results, key=lambda result: result[0])
    complete = all(result[1] for result in results)
    return points, value if complete else cs_pe(line)
