"""Bounds a price box by the recursion over the shelf, for every opening set at once.

In a box, a customer may take any option (a product at one of its prices) that they prefer to every
other product on the shelf at that product's highest price. Their real choice, at any price list in
the box, is such an option, so the recursion can only overstate the profit. Each audience times its
own stock-outs, and the limits on space and money are relaxed with multipliers: both overstate it too.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.checks import Floats, Ints
from ...core.compiled import kernel_part
from ...core.market import Market
from ...core.money import MILLION
from ...core.shoppers import preference_ranks
from .lanes import Values, new_values, sell
from .shop import HIGH, LEAST, LOW, MONEY, MOST, SPACE, Shop, penalty


class Options(NamedTuple):
    """What each customer can afford, best first: customer i has the entries `starts[i]` to `starts[i + 1]`.

    `codes` is product × points + point. `margins` counts in `unit`s of money, a power of two that keeps
    a season within 32 bits; each is rounded up, so bounds stay valid. `order` lists the products from
    the least to the most wanted, which puts those that rule out the most shelves in the high bits.
    """

    starts: Ints
    codes: Ints
    margins: Floats
    unit: float
    order: Ints


class Scratch(NamedTuple):
    """Scratch space for one thread."""

    now: Values
    later: Values
    bits: Ints  # By product: its bit in a shelf, or 0 if the box leaves it out.
    allowed: Ints  # By code: the product's bit, if the box holds this price.
    certain: Ints  # By code: the product's bit, if this is its highest price in the box.
    charges: Floats  # By code: the penalty for the limits, in units.
    queue: Ints  # One customer's options in the box.
    opening: Floats  # By set: its order costs, or infinity if the box rules it out.
    totals: Floats  # By set: the margin of all audiences, in units.
    bounds: Floats  # By set: the lowest bound so far.
    duals: Floats  # By set: the multipliers that gave that bound.


def list_options(shop: Shop) -> Options:
    """Sort every customer's options once, under the shared tie rule."""
    market = Market(pd.RangeIndex(len(shop.sizes)), shop.values, shop.starts, shop.grid, shop.sizes)
    ranks = preference_ranks(market).reshape(len(shop.values), -1)
    counts = ranks.max(axis=1)
    starts = np.concatenate([[0], counts.cumsum()])
    customers, found = np.nonzero(ranks)
    codes = np.empty(len(found), dtype=np.int64)
    codes[starts[customers + 1] - ranks[customers, found]] = found
    products = codes // shop.grid.shape[1]
    costs = shop.unit_cost[products] + shop.holding_cost[products] * shop.times[customers]
    margins = shop.grid.ravel()[codes] / MILLION - costs
    most = np.zeros(len(shop.values))
    np.maximum.at(most, customers, margins)
    unit = 2.0 ** (math.frexp(np.add.reduceat(most, shop.starts[:-1]).max())[1] - 30)
    wanted = np.bincount(products, np.maximum(margins, 0), len(shop.sizes))
    return Options(starts, codes, margins / unit, unit, wanted.argsort(kind="stable"))


def new_scratch(shop: Shop) -> Scratch:
    """Scratch space that fits a shop."""
    sets, codes = 2 ** len(shop.sizes), shop.grid.size
    bits, allowed, certain, queue = (np.empty(codes + 1, dtype=np.int64) for _ in range(4))
    by_set = np.empty(sets), np.empty(sets), np.empty(sets), np.empty((sets, 2))
    return Scratch(new_values(sets), new_values(sets), bits, allowed, certain, np.empty(codes), queue, *by_set)


@kernel_part
def lay_out(shop: Shop, options: Options, box: Ints, scratch: Scratch) -> int:
    """Give each product of the box a bit, and cost the opening sets. Returns how many sets there are."""
    sets, points = 1, shop.grid.shape[1]
    opening, members = scratch.opening, scratch.totals
    opening[0] = members[0] = 0.0
    for product in options.order:
        bit = scratch.bits[product] = sets if box[MOST, product] > 0 else 0
        for point in range(points):
            scratch.allowed[product * points + point] = bit if box[LOW, product] <= point <= box[HIGH, product] else 0
            scratch.certain[product * points + point] = bit if point == box[HIGH, product] else 0
        for without in range(bit):
            members[without + bit] = members[without] + 1
            fits = members[without] < shop.max_products
            opening[without + bit] = opening[without] + shop.order_cost[product] if fits else np.inf
            if box[LEAST, product] > 0:
                opening[without] = np.inf
        sets += bit
    for shelf in range(sets):
        scratch.bounds[shelf] = np.inf
    return sets


@kernel_part
def _recurse(options: Options, first: int, end: int, sets: int, scratch: Scratch) -> int:
    """Add one audience's margin from each opening set to the totals, and return the steps taken."""
    now, later, queue, codes = scratch.now, scratch.later, scratch.queue, options.codes
    for shelf in range(sets):
        later[shelf] = 0
    steps = 0
    for customer in range(end - 1, first - 1, -1):
        count = 0
        for entry in range(options.starts[customer], options.starts[customer + 1]):
            queue[count] = entry
            count += scratch.allowed[codes[entry]] != 0
        steps += options.starts[customer + 1] - options.starts[customer] + 4 * count
        if count == 0:
            continue
        for shelf in range(sets):
            now[shelf] = later[shelf]
        rivals = covered = 0
        for place in range(count):
            rivals |= scratch.certain[codes[queue[place]]]
        # From the worst option to the best, so that a product's dearer prices come first. A cheaper
        # one adds nothing until it has escaped another rival.
        for place in range(count - 1, -1, -1):
            code = codes[queue[place]]
            bit = scratch.allowed[code]
            if scratch.certain[code]:
                rivals, covered = rivals ^ bit, 0
            if not covered & bit:
                covered |= bit
                gain = math.ceil(max(options.margins[queue[place]] - scratch.charges[code], 0.0))
                steps += sell(now, later, sets, bit, rivals, gain)
        now, later = later, now
    for shelf in range(sets):
        scratch.totals[shelf] += later[shelf]
    return steps + sets


@kernel_part
def tighten(shop: Shop, options: Options, sets: int, duals: Floats, scratch: Scratch) -> tuple[int, int]:
    """Lower each set's bound by one pass at these multipliers. Returns the most promising set and the steps taken."""
    for code in range(len(scratch.charges)):
        scratch.charges[code] = penalty(shop, duals, code // shop.grid.shape[1]) / options.unit
    for shelf in range(sets):
        scratch.totals[shelf] = 0.0
    steps, audiences = 4 * sets + 500, len(shop.starts) - 1
    for audience in range(audiences):
        steps += _recurse(options, shop.starts[audience], shop.starts[audience + 1], sets, scratch)
    leader = 0
    for shelf in range(sets):
        bound = scratch.totals[shelf] * options.unit / audiences + duals[SPACE] + duals[MONEY] - scratch.opening[shelf]
        if bound < scratch.bounds[shelf]:
            scratch.bounds[shelf] = bound
            scratch.duals[shelf, SPACE], scratch.duals[shelf, MONEY] = (
                duals[SPACE],
                duals[MONEY],
            )
        if scratch.bounds[shelf] > scratch.bounds[leader]:
            leader = shelf
    return leader, steps
