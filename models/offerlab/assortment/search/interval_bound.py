"""A bound for a few products and several scenarios, which tightens as boxes of orders shrink.

At given stock prices, each scenario would keep its most profitable shelf all season. Two facts
narrow that choice. More stock of anything makes nothing run out sooner, since it only takes
shoppers away from the other products. So for every order in a box, a product runs out between
the times replayed at the box's lowest and highest corners: it is on the shelf before that interval,
and off it afterwards. Each stretch between the ends of intervals takes the best shelf that it allows.
"""

import math
from itertools import product

import numpy as np

from ...core.boxes import Explored
from ...core.checks import Floats, Ints
from ...core.compiled import Flag, kernel
from . import tuning
from .lagrangian import Box, minimise_bound, order_value, whole_box
from .season import Seasons
from .shelves import every_shelf
from .shop import Shop


@kernel
def _allowed(opens: Ints, closes: Ints, stretches: int) -> tuple[Ints, Ints]:
    """The shelves that some stretch allows, as rows of (shelf, first stretch, last), and where each scenario's start.

    Product j may be missing from stretch `opens[b, j]` on, and in stock up to stretch `closes[b, j]`.
    """
    scenarios, size = opens.shape
    rows, starts = np.empty((scenarios * 2**size, 3), np.int64), np.zeros(scenarios + 1, np.int64)
    for b in range(scenarios):
        start, end = starts[b], starts[b] + 1
        rows[start, 0], rows[start, 1], rows[start, 2] = 0, 0, stretches - 1
        for j in range(size):
            for row in range(start, end):
                shelf, first, last = rows[row, 0], rows[row, 1], rows[row, 2]
                slot = row
                if opens[b, j] <= last:
                    rows[row, 1] = max(first, opens[b, j])
                    slot = end
                if closes[b, j] >= first:
                    rows[slot, 0], rows[slot, 1], rows[slot, 2] = shelf + 2**j, first, min(last, closes[b, j])
                    if slot == end:
                        end += 1
        starts[b + 1] = end
    return rows, starts


@kernel
def _best_shelves(
    prices: Floats, rows: Ints, starts: Ints, lengths: Floats, rates: Floats, earning: Floats, charges: Floats
) -> tuple[Floats, Floats]:
    """For each scenario: its value and sales with the best shelf in each stretch."""
    (scenarios, size), stretches = prices.shape, lengths.shape[1]
    value, sales = np.zeros(scenarios), np.zeros((scenarios, size))
    chosen, best = np.zeros(stretches, np.int64), np.zeros(stretches)
    span_best, span_shelf = np.zeros((stretches, stretches)), np.zeros((stretches, stretches), np.int64)
    for b in range(scenarios):
        for stretch in range(stretches):
            best[stretch] = -np.inf
            for other in range(stretches):
                span_best[stretch, other] = -np.inf
        for row in range(starts[b], starts[b + 1]):
            # Unsigned, so that numba does not check each index for a negative value.
            shelf, first, last = np.uint64(rows[row, 0]), np.uint64(rows[row, 1]), np.uint64(rows[row, 2])
            net = earning[b, shelf] - charges[shelf]
            for j in range(size):
                net -= prices[b, j] * rates[b, shelf, j]
            if net > span_best[first, last]:
                span_best[first, last], span_shelf[first, last] = net, shelf
        for opening in range(stretches):  # A shelf serves every stretch of its span.
            top, top_shelf = -np.inf, 0
            for stretch in range(stretches - 1, opening - 1, -1):
                if span_best[opening, stretch] > top:
                    top, top_shelf = span_best[opening, stretch], span_shelf[opening, stretch]
                if top > best[stretch]:
                    best[stretch], chosen[stretch] = top, top_shelf
        for stretch in range(stretches):
            if lengths[b, stretch] > 0:
                value[b] += lengths[b, stretch] * best[stretch]
                for j in range(size):
                    sales[b, j] += lengths[b, stretch] * rates[b, chosen[stretch], j]
    return value, sales


def _split_quantity(box: Box, sales_in_doubt: Floats, order: Floats, prices: Floats) -> list[Box]:
    """Split the product whose run-out time is least certain.

    The cut falls somewhat short of the suggested order. Below it the product is scarce enough to
    lose money, and above it the interval opens late enough to tighten the bound.
    """
    widths = box.high - box.low
    j = int(np.where(widths > 0, sales_in_doubt + 1e-9 * widths, -1).argmax())
    low, high = box.low.copy(), box.high.copy()
    high[j] = box.low[j] + np.floor(0.65 * np.clip(order[j] - box.low[j], 0.2 * widths[j], widths[j]))
    low[j] = high[j] + 1
    return [Box(box.low, high, box.paid, prices), Box(low, box.high, box.paid, prices)]


class IntervalSearch:
    """Explores boxes, and splits them by supplier and then by quantity, down to single orders."""

    width = 8
    settled = -np.inf

    def __init__(self, shop: Shop) -> None:
        self._shop, self._shelves = shop, every_shelf(shop)
        supplies = np.eye(len(shop.order_cost))[shop.supplier]
        self._needs_supplier = (self._shelves.holds * (shop.opening == 0)) @ supplies > 0
        self.root = whole_box(shop)

    def explore(self, box: Box, bound: float, good_enough: float, quota: float, stop: Flag) -> Explored[Box, Floats]:
        """Bound a box, replay the order that the bound suggests, and split it."""
        shop, shelves = self._shop, self._shelves
        if math.prod((box.high - box.low + 1).tolist()) <= tuning.FEW_ORDERS:
            return self._enumerate(box)
        earliest = np.minimum(Seasons(shop, box.low).runs_out, 1)
        latest = np.clip(Seasons(shop, box.high).runs_out, earliest, 1)
        edges = np.pad(np.sort(np.hstack([earliest, latest])), [(0, 0), (1, 1)], constant_values=(0, 1))
        opens = (edges[:, None, :] <= earliest[:, :, None]).sum(axis=2) - 1
        closes = (edges[:, None, :] < latest[:, :, None]).sum(axis=2) - 1
        lengths = np.diff(edges)
        rows, starts = _allowed(opens, closes, lengths.shape[1])
        # A shelf pays an undecided supplier for as long as it stands, which is at most the whole cost.
        charges = self._needs_supplier @ (shop.fixed_cost * box.undecided(shop))

        def subproblem(prices: Floats, step: float, momentum: float) -> tuple[float, Floats]:
            value, sales = _best_shelves(prices, rows, starts, lengths, shelves.rates, shelves.earning, charges)
            certain, ordered = order_value(shop, box, prices)
            return certain + ordered.sum() + shop.probability @ value, sales

        round_steps = tuning.CALL_STEPS + int(starts[-1]) * len(shop.price) + lengths.size * lengths.shape[1]
        schedule = tuning.AT_ROOT if box.prices is None else tuning.BELOW_ROOT
        found, prices, order, rounds = minimise_bound(
            shop, box, subproblem, schedule, good_enough, quota / round_steps, stop
        )
        order = np.rint(order)
        seasons = Seasons(shop, order)
        if found <= good_enough:
            children = [Box(box.low, box.high, box.paid, prices)]
        elif (undecided := box.undecided(shop)).any():
            children = box.split_supplier(shop, int((undecided * shop.fixed_cost).argmax()), prices)
        else:
            children = _split_quantity(
                box, shop.probability @ ((latest - earliest) * shop.typical_sales), order, prices
            )
        steps = (rounds + 5) * round_steps + 3 * seasons.steps
        return Explored(steps, seasons.profit, order, [(min(bound, found), child) for child in children])

    def _enumerate(self, box: Box) -> Explored[Box, Floats]:
        orders = [np.array(order, dtype=np.float64) for order in product(*map(np.arange, box.low, box.high + 1))]
        replays = [Seasons(self._shop, order) for order in orders]
        best = int(np.argmax([seasons.profit for seasons in replays]))
        return Explored(
            sum(seasons.steps + tuning.CALL_STEPS for seasons in replays), replays[best].profit, orders[best]
        )
