"""Depth-first search inside one price box."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.boxes import Explored
from ...core.checks import Floats, Ints
from ...core.compiled import Flag, kernel_in_place, kernel_part, plain
from . import tuning
from .anneal import hill_climb
from .lagrangian import ROUNDING, Relaxation, best_list, net_takings, new_relaxation, subgradient_step
from .line import Line, apply_order, copy, revenue
from .sales import Counts, Sales, new_counts, reduce_sales


class Box(NamedTuple):
    """The lowest (row 0) and highest (row 1) point of each product, and multipliers that suited a box nearby."""

    points: Ints
    multipliers: NDArray[np.float32]


class Stack(NamedTuple):
    """The boxes still to search, by depth, each with the sales of the box that it was cut from."""

    low: Ints
    high: Ints
    bound: Floats
    sold: Ints
    first_row: Ints
    last_row: Ints
    sales: Sales


@kernel_part
def _needed(incumbent: float) -> float:
    """The least bound that leaves room for a better plan: one more tick, less any rounding."""
    return (incumbent + 1) * (1 - ROUNDING)


@kernel_part
def _trim(low: Ints, high: Ints, bounds: Floats, needed: float) -> float:
    """Drop the end points whose bound is too low, and return the share that went."""
    before = after = 0
    for j in range(len(low)):
        before += high[j] - low[j]
        while low[j] < high[j] and bounds[j, low[j]] < needed:
            low[j] += 1
        while low[j] < high[j] and bounds[j, high[j]] < needed:
            high[j] -= 1
        after += high[j] - low[j]
    return (before - after) / max(before, 1)


@kernel_part
def _product_to_split(line: Line, low: Ints, high: Ints, open_sales: Ints) -> int:
    """The product whose split removes the most doubt from both parts, or -1 if none matters.

    Doubt is price range times open sales. Under a price order, a split narrows the neighbours too.
    """
    ticks, chosen, most = line.ticks, -1, 0.0
    for j in range(len(low)):
        if low[j] < high[j] and open_sales[j] > 0:
            middle, raised, lowered = (low[j] + high[j]) // 2, 0.0, 0.0
            for k in range(0 if line.ordered else j, j + 1):
                raised += open_sales[k] * max(0.0, ticks[j, middle + 1] - ticks[k, low[k]])
            for k in range(j, len(low) if line.ordered else j + 1):
                lowered += open_sales[k] * max(0.0, ticks[k, high[k]] - ticks[j, middle])
            if raised * lowered > most:
                chosen, most = j, raised * lowered
    return chosen


@kernel_part
def _split(line: Line, stack: Stack, depth: int, product: int, relaxation: Relaxation) -> None:
    """Cut the box at `depth` in two, and put the part with the bound's own price list on top."""
    copy(stack.low[depth], stack.low[depth + 1])
    copy(stack.high[depth], stack.high[depth + 1])
    for audience in range(stack.sold.shape[1]):
        copy(stack.sold[depth, audience], stack.sold[depth + 1, audience])
    stack.bound[depth + 1] = stack.bound[depth]
    cut = stack.low[depth, product] + int((stack.high[depth, product] - stack.low[depth, product]) * tuning.CUT_AT)
    cheaper, dearer = (depth + 1, depth) if relaxation.points[product] <= cut else (depth, depth + 1)
    stack.high[cheaper, product], stack.low[dearer, product] = cut, cut + 1
    for part in range(depth, depth + 2):
        most = -1.0
        if apply_order(line, stack.low[part], stack.high[part]):
            for point in range(stack.low[part, product], stack.high[part, product] + 1):
                most = max(most, relaxation.bounds[product, point])
        stack.bound[part] = min(stack.bound[part], most)


@kernel_in_place
def _depth_first(
    line: Line,
    source: Sales,
    stack: Stack,
    counts: Counts,
    relaxation: Relaxation,
    found: Ints,
    incumbent: float,
    quota: float,
    step_size: float,
    stop: Flag,
) -> tuple[float, int, int]:
    """Search from the box at depth 0. Returns the best value, the steps taken and the boxes left.

    A better price list goes to `found[0]`; the other rows of `found` are scratch. `step_size` scales the
    updates to the multipliers, and adapts to their success; at 0 there are none.
    """
    depth = first = steps = boxes = plain(0)
    updates = step_size * min(100.0, tuning.WARM_UP * quota / (tuning.STEPS_A_ROW * len(source) + 1))
    while depth >= 0 and steps < quota and not stop[0]:
        if depth + 1 == len(stack.bound) or first + len(source) > len(stack.sales):
            break  # Out of room: the caller takes the boxes and starts each afresh.
        low, high, sold = stack.low[depth], stack.high[depth], stack.sold[depth]
        trimmed = 0.0
        if stack.bound[depth] >= _needed(incumbent):
            steps += tuning.STEPS_A_ROW * len(source)
            rows = reduce_sales(line, low, high, source, stack.sales[first:], sold, counts)
            source = stack.sales[first : first + rows]
            updates += tuning.SUBGRADIENT_STEPS * step_size * (boxes > 0)
            previous = np.inf
            while True:
                bound = best_list(
                    line, low, high, relaxation, net_takings(line, low, high, source, sold, counts, relaxation)
                )
                steps += tuning.STEPS_A_ROW * (rows + 3 * len(low))
                # With no sale in doubt, the bound is what its own price list earns.
                if bound >= _needed(incumbent) and (
                    rows == 0 or (boxes % tuning.REPLAY_EVERY == 0 and previous == np.inf)
                ):
                    value = revenue(line, relaxation.points, found[1], found[2])
                    steps += 2 * line.values.size
                    if value > incumbent:
                        copy(relaxation.points, found[0])
                        incumbent, climbed = hill_climb(line, found, value, quota / 2, stop)
                        steps += climbed
                stack.bound[depth] = min(stack.bound[depth], bound) if rows else -1.0
                if stack.bound[depth] < _needed(incumbent):
                    break
                trimmed += _trim(low, high, relaxation.bounds, _needed(incumbent))
                if previous < np.inf:
                    step_size = min(step_size * 1.2, 1.5) if bound < previous else max(step_size * 0.5, 0.02)
                previous = bound
                if updates < 1 or stop[0]:
                    break
                updates -= 1
                if not subgradient_step(line, source, sold, counts, relaxation, step_size * (bound - incumbent)):
                    break
            updates -= int(updates)
            boxes += 1

        if stack.bound[depth] < _needed(incumbent):
            depth -= 1
            if depth >= 0:  # Its sibling is done with these rows, so the box may reduce them in place.
                first = stack.first_row[depth]
                source = stack.sales[first : stack.last_row[depth]]
            continue
        product = _product_to_split(line, low, high, counts.open_sales)
        if product >= 0 and trimmed <= tuning.REDUCE_AGAIN:
            _split(line, stack, depth, product, relaxation)
            stack.first_row[depth], stack.last_row[depth] = first, first + len(source)
            first += len(source)
            depth += 1
    return incumbent, steps, depth + 1


def explore(
    line: Line,
    sales: Sales,
    box: Box,
    bound: float,
    incumbent: float,
    quota: float,
    stop: Flag,
    *,
    use_multipliers: bool,
) -> Explored[Box, Ints]:
    """Search a box for a plan above `incumbent` ticks, as `boxes.BoxSearch` asks."""
    products, audiences = len(line.sizes), len(line.starts) - 1
    depth = min(tuning.DEEPEST, 2 + products * int(line.grid.shape[1]).bit_length())
    stack = Stack(
        low=np.empty((depth, products), np.int64),
        high=np.empty((depth, products), np.int64),
        bound=np.full(depth, float(bound)),
        sold=np.zeros((depth, audiences, products), np.int64),
        first_row=np.zeros(depth, np.int64),
        last_row=np.zeros(depth, np.int64),
        sales=np.empty((min(depth * len(sales), 2 * len(sales) + tuning.SPARE_ROWS), sales.shape[1]), np.int32),
    )
    stack.low[0], stack.high[0] = box.points
    relaxation, found = new_relaxation(line, box.multipliers), np.zeros((4, products), np.int64)
    value, steps, left = _depth_first(
        line,
        sales,
        stack,
        new_counts(line),
        relaxation,
        found,
        float(incumbent),
        float(quota),
        float(use_multipliers),
        stop,
    )
    multipliers = relaxation.multipliers.astype(np.float32)
    bounds = np.floor(stack.bound[:left] / (1 - ROUNDING)).tolist()
    boxes = [(bounds[k], Box(np.array([stack.low[k], stack.high[k]]), multipliers)) for k in range(left)]
    return Explored(steps, value, found[0] if value > incumbent else None, boxes)
