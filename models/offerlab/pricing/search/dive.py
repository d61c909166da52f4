"""Depth-first search inside one price box."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.boxes import Explored
from ...core.checks import Floats, Ints
from ...core.compiled import Flag, kernel_in_place, kernel_part, plain
from .anneal import climb
from .line import Line, apply_order, copy, revenue
from .sales import Sales, Tally, new_tally, sift
from .tolls import ROUNDING, STEPS_A_ROW, Ledger, adjust_tolls, best_list, net_takings, new_ledger

DEEPEST = 256
SPARE_ROWS = 1_000_000
ADJUSTMENTS = 3.0  # Toll adjustments for a box when they go well; fewer when they do not.
WARM_UP = 0.02  # The share of a stint that may go on fitting the tolls to its first box.
REPLAY_EVERY = 32
SIFT_AGAIN = 0.2  # A box that loses this share of its points is sifted again before it is split.
CUT_AT = 0.4  # Low prices sell out early and so hide more: the cheaper part is the narrower one.


class Box(NamedTuple):
    """The lowest (row 0) and highest (row 1) point of each product, and tolls that suited a box nearby."""

    points: Ints
    tolls: NDArray[np.float32]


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
def _needed(best: float) -> float:
    """The least bound that leaves room for a better plan: one more coin, less any rounding."""
    return (best + 1) * (1 - ROUNDING)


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
    coins, chosen, most = line.coins, -1, 0.0
    for j in range(len(low)):
        if low[j] < high[j] and open_sales[j] > 0:
            middle, raised, lowered = (low[j] + high[j]) // 2, 0.0, 0.0
            for k in range(0 if line.ordered else j, j + 1):
                raised += open_sales[k] * max(0.0, coins[j, middle + 1] - coins[k, low[k]])
            for k in range(j, len(low) if line.ordered else j + 1):
                lowered += open_sales[k] * max(0.0, coins[k, high[k]] - coins[j, middle])
            if raised * lowered > most:
                chosen, most = j, raised * lowered
    return chosen


@kernel_part
def _split(line: Line, stack: Stack, depth: int, product: int, ledger: Ledger) -> None:
    """Cut the box at `depth` in two, and put the part with the bound's own price list on top."""
    copy(stack.low[depth], stack.low[depth + 1])
    copy(stack.high[depth], stack.high[depth + 1])
    for audience in range(stack.sold.shape[1]):
        copy(stack.sold[depth, audience], stack.sold[depth + 1, audience])
    stack.bound[depth + 1] = stack.bound[depth]
    cut = stack.low[depth, product] + int((stack.high[depth, product] - stack.low[depth, product]) * CUT_AT)
    cheaper, dearer = (depth + 1, depth) if ledger.points[product] <= cut else (depth, depth + 1)
    stack.high[cheaper, product], stack.low[dearer, product] = cut, cut + 1
    for part in range(depth, depth + 2):
        most = -1.0
        if apply_order(line, stack.low[part], stack.high[part]):
            for point in range(stack.low[part, product], stack.high[part, product] + 1):
                most = max(most, ledger.bounds[product, point])
        stack.bound[part] = min(stack.bound[part], most)


@kernel_in_place
def _dive(
    line: Line,
    source: Sales,
    stack: Stack,
    tally: Tally,
    ledger: Ledger,
    found: Ints,
    best: float,
    quota: float,
    stride: float,
    stop: Flag,
) -> tuple[float, int, int]:
    """Search from the box at depth 0. Returns the best value, the steps taken and the boxes left.

    A better price list goes to `found[0]`; the other rows of `found` are scratch. `stride` scales the
    adjustments to the tolls, and adapts to their success; at 0 there are none.
    """
    depth = first = steps = boxes = plain(0)
    adjustments = stride * min(100.0, WARM_UP * quota / (STEPS_A_ROW * len(source) + 1))
    while depth >= 0 and steps < quota and not stop[0]:
        if depth + 1 == len(stack.bound) or first + len(source) > len(stack.sales):
            break  # Out of room: the caller takes the boxes and starts each afresh.
        low, high, sold = stack.low[depth], stack.high[depth], stack.sold[depth]
        trimmed = 0.0
        if stack.bound[depth] >= _needed(best):
            steps += STEPS_A_ROW * len(source)
            rows = sift(line, low, high, source, stack.sales[first:], sold, tally)
            source = stack.sales[first : first + rows]
            adjustments += ADJUSTMENTS * stride * (boxes > 0)
            previous = np.inf
            while True:
                bound = best_list(line, low, high, ledger, net_takings(line, low, high, source, sold, tally, ledger))
                steps += STEPS_A_ROW * (rows + 3 * len(low))
                # With no sale in doubt, the bound is what its own price list earns.
                if bound >= _needed(best) and (rows == 0 or (boxes % REPLAY_EVERY == 0 and previous == np.inf)):
                    value = revenue(line, ledger.points, found[1], found[2])
                    steps += 2 * line.values.size
                    if value > best:
                        copy(ledger.points, found[0])
                        best, climbed = climb(line, found, value, quota / 2, stop)
                        steps += climbed
                stack.bound[depth] = min(stack.bound[depth], bound) if rows else -1.0
                if stack.bound[depth] < _needed(best):
                    break
                trimmed += _trim(low, high, ledger.bounds, _needed(best))
                if previous < np.inf:
                    stride = min(stride * 1.2, 1.5) if bound < previous else max(stride * 0.5, 0.02)
                previous = bound
                if adjustments < 1 or stop[0]:
                    break
                adjustments -= 1
                if not adjust_tolls(line, source, sold, tally, ledger, stride * (bound - best)):
                    break
            adjustments -= int(adjustments)
            boxes += 1

        if stack.bound[depth] < _needed(best):
            depth -= 1
            if depth >= 0:  # Its sibling is done with these rows, so the box may sift them in place.
                first = stack.first_row[depth]
                source = stack.sales[first : stack.last_row[depth]]
            continue
        product = _product_to_split(line, low, high, tally.open_sales)
        if product >= 0 and trimmed <= SIFT_AGAIN:
            _split(line, stack, depth, product, ledger)
            stack.first_row[depth], stack.last_row[depth] = first, first + len(source)
            first += len(source)
            depth += 1
    return best, steps, depth + 1


def explore(
    line: Line, sales: Sales, box: Box, bound: float, best: float, quota: float, stop: Flag, *, tolled: bool
) -> Explored[Box, Ints]:
    """Search a box for a plan above `best` coins, as `boxes.BoxSearch` asks."""
    products, audiences = len(line.sizes), len(line.starts) - 1
    depth = min(DEEPEST, 2 + products * int(line.grid.shape[1]).bit_length())
    stack = Stack(
        low=np.empty((depth, products), np.int64),
        high=np.empty((depth, products), np.int64),
        bound=np.full(depth, float(bound)),
        sold=np.zeros((depth, audiences, products), np.int64),
        first_row=np.zeros(depth, np.int64),
        last_row=np.zeros(depth, np.int64),
        sales=np.empty((min(depth * len(sales), 2 * len(sales) + SPARE_ROWS), sales.shape[1]), np.int32),
    )
    stack.low[0], stack.high[0] = box.points
    ledger, found = new_ledger(line, box.tolls), np.zeros((4, products), np.int64)
    value, steps, left = _dive(
        line, sales, stack, new_tally(line), ledger, found, float(best), float(quota), float(tolled), stop
    )
    tolls = ledger.tolls.astype(np.float32)
    bounds = np.floor(stack.bound[:left] / (1 - ROUNDING)).tolist()
    boxes = [(bounds[k], Box(np.array([stack.low[k], stack.high[k]]), tolls)) for k in range(left)]
    return Explored(steps, value, found[0] if value > best else None, boxes)
