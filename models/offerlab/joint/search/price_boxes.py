"""Branches on prices and on the selection, with the recursion as its bound."""

import numpy as np

from ...core.boxes import Explored
from ...core.checks import Floats, Ints
from ...core.compiled import Flag, kernel_in_place, kernel_part, plain
from ...core.money import MILLION
from .recursion import Bench, Options, lay_out, list_options, new_bench, tighten
from .shop import HIGH, LEAST, LOW, MONEY, MOST, SPACE, Box, Decision, Shop, split, stack_for
from .stockouts import best_stock

SALES, EDGE = 0, 1
UNSEEN_SALES = 0.2  # Assumed at every price, for the sales that only a stock-out brings.
MOST_PASSES = 24
NUDGES = np.array([1 / 4, -1 / 4, 1 / 16, -1 / 16, 1 / 64, -1 / 64, 1 / 256, -1 / 256])
LONGEST_LINE = 18
MOST_STATES = 2**25  # Customers × shelves, which is the size of the table at one price list.
MOST_OPTIONS = 2_000_000


@kernel_part
def _bound(
    shop: Shop, options: Options, nudges: Floats, sets: int, rents: Floats, target: float, bench: Bench, stop: Flag
) -> tuple[int, int]:
    """Bound every set, and return the most promising one and the steps taken.

    Any rents give a valid bound, and each set keeps its lowest. So each pass nudges the rents that
    suit the leading set, and a nudge that helps is tried again.
    """
    leader, steps = tighten(shop, options, sets, rents, bench)
    turn = 0
    for _ in range(MOST_PASSES):
        if turn == len(nudges) or bench.bounds[leader] <= target or stop[0]:
            break
        tried, before = leader, bench.bounds[leader]
        for limit in range(2):
            rents[limit] = max(bench.rents[tried, limit] + nudges[turn, limit], 0.0)
        if rents[SPACE] != bench.rents[tried, SPACE] or rents[MONEY] != bench.rents[tried, MONEY]:
            leader, spent = tighten(shop, options, sets, rents, bench)
            steps += spent
        turn += bench.bounds[tried] >= before
    for limit in range(2):
        rents[limit] = bench.rents[leader, limit]
    return leader, steps


@kernel_part
def _settle(box: Ints, sets: int, target: float, bench: Bench) -> None:
    """Require the products that every surviving set holds, and leave out those that none holds."""
    in_all, in_any = sets - 1, 0
    for shelf in range(sets):
        if bench.bounds[shelf] > target:
            in_all, in_any = in_all & shelf, in_any | shelf
    for product in range(box.shape[1]):
        if in_all & bench.bits[product]:
            box[LEAST, product] = 1
        if not in_any & bench.bits[product]:
            box[MOST, product] = 0


@kernel_part
def _weigh(shop: Shop, options: Options, leader: int, bench: Bench, stakes: Floats) -> None:
    """Estimate what the bound takes from each price, with the leading set always in stock.

    `stakes[SALES, code]` counts the customers who net most at that price, and `stakes[EDGE, code]`
    is what they net beyond their next best product.
    """
    for code in range(stakes.shape[1]):
        stakes[SALES, code] = stakes[EDGE, code] = 0.0
    for customer in range(len(shop.values)):
        chosen, chosen_bit, most, next_most = -1, 0, 0.0, 0.0
        for entry in range(options.starts[customer], options.starts[customer + 1]):
            code = options.codes[entry]
            bit, gain = bench.allowed[code] & leader, options.margins[entry] * options.unit
            if bit == 0:
                continue
            if gain > most:
                next_most = next_most if bit == chosen_bit else most
                chosen, chosen_bit, most = code, bit, gain
            elif bit != chosen_bit:
                next_most = max(next_most, gain)
            if bench.certain[code]:
                break
        if chosen >= 0:
            stakes[SALES, chosen] += 1
            stakes[EDGE, chosen] += most - next_most


@kernel_part
def _branch(shop: Shop, stakes: Floats, boxes: Ints, top: int, leader: int, bits: Ints) -> bool:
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
            dear_sales += stakes[SALES, first + point]
            dear_revenue += stakes[SALES, first + point] * shop.grid[product, point]
        for point in range(box[LOW, product], box[HIGH, product]):
            price = shop.grid[product, point]
            cheap_edge += stakes[EDGE, first + point]
            dear_sales -= stakes[SALES, first + point]
            dear_revenue -= stakes[SALES, first + point] * price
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
def _dive(
    shop: Shop,
    options: Options,
    nudges: Floats,
    stakes: Floats,
    bench: Bench,
    boxes: Ints,
    bounds: Floats,
    rents: Floats,
    top: int,
    target: float,
    quota: float,
    stop: Flag,
) -> tuple[int, int, bool]:
    """Search depth first. Returns the top of the stack, the steps taken, and whether the top is one price list."""
    steps = 0
    while 0 <= top < len(boxes) - 1 and steps < quota and not stop[0]:
        if bounds[top] > target:
            sets = lay_out(shop, options, boxes[top], bench)
            leader, spent = _bound(shop, options, nudges, sets, rents[top], target, bench, stop)
            steps += spent
            bounds[top] = min(bounds[top], bench.bounds[leader])
            if bounds[top] > target:
                _settle(boxes[top], sets, target, bench)
                _weigh(shop, options, leader, bench, stakes)
                if not _branch(shop, stakes, boxes, top, leader, bench.bits):
                    return top, steps, True
                top += 1
                bounds[top] = bounds[top - 1]
                rents[top, SPACE], rents[top, MONEY] = rents[top - 1, SPACE], rents[top - 1, MONEY]
                continue
        top -= 1
    return top, steps, False


def within_reach(shop: Shop) -> bool:
    """Whether the recursion fits in memory, and one pass of it in a fraction of a second."""
    customers, products = shop.values.shape
    small = customers * 2**products <= MOST_STATES and customers * shop.grid.size <= MOST_OPTIONS
    return products <= LONGEST_LINE and small


def _nudges(shop: Shop, ceiling: float) -> Floats:
    """Changes to try in the rents. None need exceed the profit, or the rent at which nothing pays."""
    dearest = shop.grid[:, -1] / MILLION - shop.unit_cost
    rows = [
        np.outer(NUDGES * min(ceiling, (dearest[uses > 0] / uses[uses > 0]).max()), direction)
        for uses, direction in zip(shop.uses.T, np.eye(2), strict=True)
        if uses.any()
    ]
    return np.stack(rows, axis=1).reshape(-1, 2) if rows else np.zeros((0, 2))


class PriceBoxes:
    """Explores the boxes of a shop that is `within_reach`. No plan earns more than `ceiling`."""

    def __init__(self, shop: Shop, ceiling: float, slack: float) -> None:
        self._shop, self._slack = shop, slack
        self._guides = list_options(shop), _nudges(shop, ceiling)

    def explore(self, box: Box, bound: float, best: float, quota: float, stop: Flag) -> Explored[Box, Decision]:
        """Search inside a box, as `BoxSearch` asks."""
        shop, bench = self._shop, new_bench(self._shop)
        boxes = stack_for(box.limits)
        bounds, rents = np.full(len(boxes), bound), np.full((len(boxes), 2), box.rents)
        stakes = np.empty((2, shop.grid.size))
        found: Explored[Box, Decision] = Explored(0, best)
        top = 0
        while 0 <= top < len(boxes) - 1 and found.steps < quota and not stop[0]:
            target, left = found.value + self._slack, float(quota - found.steps)
            top, steps, fixed = _dive(shop, *self._guides, stakes, bench, boxes, bounds, rents, top, target, left, stop)
            found.steps += steps
            if fixed:
                if shop.audiences > 1 or not best_stock(shop, boxes[top], rents[top], self._slack, found, stop):
                    found.boxes.append((bounds[top], Box(boxes[top].copy())))
                top -= 1
        found.boxes += [(bounds[at], Box(boxes[at].copy(), rents[at].copy())) for at in range(top + 1)]
        return found
