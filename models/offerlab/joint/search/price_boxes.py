"""Branches on prices and on the selection, with the recursion as its bound."""

import numpy as np

from ...core.boxes import Explored
from ...core.checks import Floats, Ints
from ...core.compiled import Flag, kernel_in_place, kernel_part, plain
from ...core.money import MILLION
from .recursion import Options, Scratch, lay_out, list_options, new_scratch, tighten
from .shop import HIGH, LEAST, LOW, MONEY, MOST, SPACE, Box, Decision, Shop, split, stack_for
from .stockouts import best_stock
from .tuning import LONGEST_LINE, MOST_OPTIONS, MOST_PASSES, MOST_STATES, MULTIPLIER_STEPS, UNSEEN_SALES

SALES, EDGE = 0, 1


@kernel_part
def _bound(
    shop: Shop,
    options: Options,
    shifts: Floats,
    sets: int,
    duals: Floats,
    target: float,
    scratch: Scratch,
    stop: Flag,
) -> tuple[int, int]:
    """Bound every set, and return the most promising one and the steps taken.

    Any multipliers give a valid bound, and each set keeps its lowest. So each pass shifts the
    multipliers that suit the leading set, and a shift that helps is tried again.
    """
    leader, steps = tighten(shop, options, sets, duals, scratch)
    turn = 0
    for _ in range(MOST_PASSES):
        if turn == len(shifts) or scratch.bounds[leader] <= target or stop[0]:
            break
        tried, before = leader, scratch.bounds[leader]
        for limit in range(2):
            duals[limit] = max(scratch.duals[tried, limit] + shifts[turn, limit], 0.0)
        if duals[SPACE] != scratch.duals[tried, SPACE] or duals[MONEY] != scratch.duals[tried, MONEY]:
            leader, spent = tighten(shop, options, sets, duals, scratch)
            steps += spent
        turn += scratch.bounds[tried] >= before
    for limit in range(2):
        duals[limit] = scratch.duals[leader, limit]
    return leader, steps


@kernel_part
def _fix_selection(box: Ints, sets: int, target: float, scratch: Scratch) -> None:
    """Require the products that every surviving set holds, and leave out those that none holds."""
    in_all, in_any = sets - 1, 0
    for shelf in range(sets):
        if scratch.bounds[shelf] > target:
            in_all, in_any = in_all & shelf, in_any | shelf
    for product in range(box.shape[1]):
        if in_all & scratch.bits[product]:
            box[LEAST, product] = 1
        if not in_any & scratch.bits[product]:
            box[MOST, product] = 0


@kernel_part
def _score_prices(shop: Shop, options: Options, leader: int, scratch: Scratch, scores: Floats) -> None:
    """Estimate what the bound takes from each price, with the leading set always in stock.

    `scores[SALES, code]` counts the customers who net most at that price, and `scores[EDGE, code]`
    is what they net beyond their next best product.
    """
    for code in range(scores.shape[1]):
        scores[SALES, code] = scores[EDGE, code] = 0.0
    for customer in range(len(shop.values)):
        chosen, chosen_bit, most, next_most = -1, 0, 0.0, 0.0
        for entry in range(options.starts[customer], options.starts[customer + 1]):
            code = options.codes[entry]
            bit, gain = scratch.allowed[code] & leader, options.margins[entry] * options.unit
            if bit == 0:
                continue
            if gain > most:
                next_most = next_most if bit == chosen_bit else most
                chosen, chosen_bit, most = code, bit, gain
            elif bit != chosen_bit:
                next_most = max(next_most, gain)
            if scratch.certain[code]:
                break
        if chosen >= 0:
            scores[SALES, chosen] += 1
            scores[EDGE, chosen] += most - next_most


@kernel_part
def _branch(shop: Shop, scores: Floats, boxes: Ints, top: int, leader: int, bits: Ints) -> bool:
    """Split a price of the leading set, or else an open choice of product. False if nothing is left to split.

    The cheaper part of a split loses what dearer sales paid extra, and the dearer part loses the
    cheaper sales. The best split makes both losses large; the second counts for more, since that
    part also keeps every plan without the product.
    """
    box, points = boxes[top], shop.grid.shape[1]
    chosen, row, cut, merit = plain(-1), plain(LEAST), plain(0), 0.0
    for product in range(box.shape[1]):
        if merit == 0 and box[LEAST, product] == 0 and box[MOST, product] > 0:
            chosen = product
        if not leader & bits[product]:
            continue
        first, cheap_edge, dear_sales, dear_revenue = product * points, 0.0, 0.0, 0.0
        for point in range(box[LOW, product], box[HIGH, product] + 1):
            dear_sales += scores[SALES, first + point]
            dear_revenue += scores[SALES, first + point] * shop.grid[product, point]
        for point in range(box[LOW, product], box[HIGH, product]):
            price = shop.grid[product, point]
            cheap_edge += scores[EDGE, first + point]
            dear_sales -= scores[SALES, first + point]
            dear_revenue -= scores[SALES, first + point] * price
            below = shop.grid[product, point + 1] - shop.grid[product, box[LOW, product]]
            above = shop.grid[product, box[HIGH, product]] - price
            cheap_loss = dear_revenue - dear_sales * price + UNSEEN_SALES * above
            dear_loss = cheap_edge * MILLION + UNSEEN_SALES * below
            if cheap_loss * dear_loss**2 > merit:
                chosen, row, cut, merit = product, LOW, point, cheap_loss * dear_loss**2
    if chosen >= 0:
        split(boxes, top, chosen, row, cut)
    return chosen >= 0


@kernel_in_place
def _depth_first(
    shop: Shop,
    options: Options,
    shifts: Floats,
    scores: Floats,
    scratch: Scratch,
    boxes: Ints,
    bounds: Floats,
    duals: Floats,
    top: int,
    target: float,
    quota: float,
    stop: Flag,
) -> tuple[int, int, bool]:
    """Search depth first. Returns the top of the stack, the steps taken, and whether the top is one price list."""
    steps = 0
    while 0 <= top < len(boxes) - 1 and steps < quota and not stop[0]:
        if bounds[top] > target:
            sets = lay_out(shop, options, boxes[top], scratch)
            leader, spent = _bound(shop, options, shifts, sets, duals[top], target, scratch, stop)
            steps += spent
            bounds[top] = min(bounds[top], scratch.bounds[leader])
            if bounds[top] > target:
                _fix_selection(boxes[top], sets, target, scratch)
                _score_prices(shop, options, leader, scratch, scores)
                if not _branch(shop, scores, boxes, top, leader, scratch.bits):
                    return top, steps, True
                top += 1
                bounds[top] = bounds[top - 1]
                duals[top, SPACE], duals[top, MONEY] = (
                    duals[top - 1, SPACE],
                    duals[top - 1, MONEY],
                )
                continue
        top -= 1
    return top, steps, False


def within_reach(shop: Shop) -> bool:
    """Whether the recursion fits in memory, and one pass of it in a fraction of a second."""
    customers, products = shop.values.shape
    small = customers * 2**products <= MOST_STATES and customers * shop.grid.size <= MOST_OPTIONS
    return products <= LONGEST_LINE and small


def _shifts(shop: Shop, ceiling: float) -> Floats:
    """Changes to try in the multipliers. None need exceed the profit, or the value at which nothing pays."""
    dearest = shop.grid[:, -1] / MILLION - shop.unit_cost
    rows = [
        np.outer(MULTIPLIER_STEPS * min(ceiling, (dearest[uses > 0] / uses[uses > 0]).max()), direction)
        for uses, direction in zip(shop.uses.T, np.eye(2), strict=True)
        if uses.any()
    ]
    return np.stack(rows, axis=1).reshape(-1, 2) if rows else np.zeros((0, 2))


class PriceBoxes:
    """Explores the boxes of a shop that is `within_reach`. No plan earns more than `ceiling`."""

    def __init__(self, shop: Shop, ceiling: float, slack: float) -> None:
        self._shop, self._slack = shop, slack
        self._guides = list_options(shop), _shifts(shop, ceiling)

    def explore(self, box: Box, bound: float, best: float, quota: float, stop: Flag) -> Explored[Box, Decision]:
        """Search inside a box, as `BoxSearch` asks."""
        shop, scratch = self._shop, new_scratch(self._shop)
        boxes = stack_for(box.limits)
        bounds, duals = np.full(len(boxes), bound), np.full((len(boxes), 2), box.duals)
        scores = np.empty((2, shop.grid.size))
        found: Explored[Box, Decision] = Explored(0, best)
        top = 0
        while 0 <= top < len(boxes) - 1 and found.steps < quota and not stop[0]:
            target, left = found.value + self._slack, float(quota - found.steps)
            top, steps, fixed = _depth_first(
                shop, *self._guides, scores, scratch, boxes, bounds, duals, top, target, left, stop
            )
            found.steps += steps
            if fixed:
                if shop.audiences > 1 or not best_stock(shop, boxes[top], duals[top], self._slack, found, stop):
                    found.boxes.append((bounds[top], Box(boxes[top].copy())))
                top -= 1
        found.boxes += [(bounds[at], Box(boxes[at].copy(), duals[at].copy())) for at in range(top + 1)]
        return found
