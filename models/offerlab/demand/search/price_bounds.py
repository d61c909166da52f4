"""What a mixed logit can earn inside a box of prices.

Segment k earns N / D. D is the weight of buying nothing plus each product's weight at its price,
and N sums margin × weight. Let R be the most that the segment could earn in the box, were the
prices set for it alone. Then N / D = R + (N - R·D) / D, where the numerator is never positive, so
dividing by the largest D instead gives an upper bound. That bound has one term a product, and
its sum over the segments is maximised one product at a time.

It is tight when D cannot move far. So a node may also confine each D to an interval, which
enters the bound through a Lagrange multiplier. The rules enter by moving score between the two
products that each one links.
"""

from typing import NamedTuple

import numpy as np

from ...core.checks import Floats, Ints
from ...core.compiled import kernel_part
from ...core.links import Links

ROUNDING = 1e-12  # A relative error that no sum of ours reaches.
TIED = 1e-10  # A smaller relative gain in profit is rounding.

# The rows of a node's `state`, which has one column a segment.
LEAST, MOST, MULTIPLIER, ALONE = range(4)


class Demand(NamedTuple):
    """A market on its price grids. A competitor is a product with one price point and no margin.

    `weights` is segments by products by price points, and moves one way along a product's points.
    `margins` is products by price points. `outside` and `shares` have one value a segment.
    """

    weights: Floats
    margins: Floats
    outside: Floats
    shares: Floats


class Workspace(NamedTuple):
    """What the last bound left behind.

    `scores` is the bound's term for each product and price point, and `points` is the list that it suggests.
    `totals` and `earned` are each segment's D and N / D at the prices last given to `profit_at`.
    The rest is scratch: one value a price point, a segment and a product.
    """

    scores: Floats
    points: Ints
    totals: Floats
    earned: Floats
    by_point: Floats
    by_segment: Floats
    by_product: Ints


@kernel_part
def profit_at(demand: Demand, points: Ints, work: Workspace) -> float:
    """The profit a shopper at these price points."""
    profit = 0.0
    for segment in range(len(demand.shares)):
        total, takings = demand.outside[segment], 0.0
        for product in range(len(points)):
            weight = demand.weights[segment, product, points[product]]
            total += weight
            takings += weight * demand.margins[product, points[product]]
        work.totals[segment], work.earned[segment] = total, takings / total
        profit += demand.shares[segment] * work.earned[segment]
    return profit


@kernel_part
def confine_totals(demand: Demand, box: Ints, state: Floats) -> bool:
    """Cut each interval of D to what the box can reach. False if one is left empty."""
    for segment in range(len(demand.shares)):
        least = most = demand.outside[segment]
        for product in range(box.shape[1]):
            cheap = demand.weights[segment, product, box[0, product]]
            dear = demand.weights[segment, product, box[1, product]]
            least += min(cheap, dear)
            most += max(cheap, dear)
        least, most = least * (1 - ROUNDING), most * (1 + ROUNDING)
        if least >= state[LEAST, segment]:  # An end that the box implies needs no multiplier.
            state[LEAST, segment], state[MULTIPLIER, segment] = least, min(state[MULTIPLIER, segment], 0.0)
        if most <= state[MOST, segment]:
            state[MOST, segment], state[MULTIPLIER, segment] = most, max(state[MULTIPLIER, segment], 0.0)
        if state[LEAST, segment] > state[MOST, segment]:
            return False
    return True


@kernel_part
def best_alone(demand: Demand, segment: int, box: Ints, level: float) -> float:
    """R, by Dinkelbach's iteration from any `level`.

    The prices that maximise N - level·D earn more than the level unless no prices do. The level is
    kept just above what they earn: otherwise rounding could stall it at a product of huge weight.
    """
    first = True
    while True:
        total, takings, size = demand.outside[segment], 0.0, 0.0
        for product in range(box.shape[1]):
            top, chosen = -np.inf, 0
            for point in range(box[0, product], box[1, product] + 1):
                gain = (demand.margins[product, point] - level) * demand.weights[segment, product, point]
                if gain > top:
                    top, chosen = gain, point
            weight, margin = demand.weights[segment, product, chosen], demand.margins[product, chosen]
            total += weight
            takings += weight * margin
            size += weight * abs(margin)
        earned, rounding = takings / total, ROUNDING * size / total
        if earned + rounding / 2 <= level and (not first or level <= earned + 2 * rounding):
            return level
        level, first = earned + rounding, False


@kernel_part
def _best_point(scores: Floats, product: int, low: int, high: int) -> int:
    chosen = low
    for point in range(low + 1, high + 1):
        if scores[product, point] >= scores[product, chosen]:
            chosen = point
    return chosen


@kernel_part
def _charge_for_rules(links: Links, box: Ints, work: Workspace) -> None:
    """Charge each capping product for the score that its price denies to the product below it.

    Let M(n) be the lower product's best score up to point n. A list that obeys the link has
    M(its cap) ≥ M(its point), so adding the one and subtracting the other lowers no such list's
    score. On a ladder this is dynamic programming, and exact. The box must have been propagated.
    """
    scores, running = work.scores, work.by_point
    for link in range(len(links.below) - 1, -1, -1):
        below, above, top = links.below[link], links.above[link], -np.inf
        for point in range(box[0, below], box[1, below] + 1):
            running[point] = top = max(top, scores[below, point])
        for point in range(box[0, above], box[1, above] + 1):
            scores[above, point] += running[min(links.highest[link, point], box[1, below])] - top
        floor = running[min(links.highest[link, box[0, above]], box[1, below])]  # No cap is lower than this one.
        for point in range(box[0, below], box[1, below] + 1):
            scores[below, point] = (scores[below, point] - max(running[point], floor)) + top


@kernel_part
def separable_bound(demand: Demand, links: Links, box: Ints, state: Floats, work: Workspace) -> float:
    """The bound at the node's multipliers. It fills the scores, and picks points that score well."""
    scores, bound = work.scores, 0.0
    for product in range(box.shape[1]):
        for point in range(box[0, product], box[1, product] + 1):
            scores[product, point] = 0.0
    for segment in range(len(demand.shares)):
        multiplier, alone, most = state[MULTIPLIER, segment], state[ALONE, segment], state[MOST, segment]
        end = state[LEAST, segment] if multiplier > 0 else most  # So multiplier × (D - end) is never negative.
        scale, shift = demand.shares[segment] / most, multiplier - alone
        bound += demand.shares[segment] * alone + scale * (shift * demand.outside[segment] - multiplier * end)
        for product in range(box.shape[1]):
            for point in range(box[0, product], box[1, product] + 1):
                weight = scale * demand.weights[segment, product, point]
                scores[product, point] += weight * (demand.margins[product, point] + shift)
    _charge_for_rules(links, box, work)
    for product in range(box.shape[1]):
        work.points[product] = _best_point(scores, product, box[0, product], box[1, product])
        bound += scores[product, work.points[product]]
    for link in range(len(links.below)):
        below, cap = links.below[link], links.highest[link, work.points[links.above[link]]]
        work.points[below] = _best_point(scores, below, box[0, below], min(cap, box[1, below]))
    return bound


@kernel_part
def _overshoot(state: Floats, segment: int, total: float) -> float:
    """The slope of the bound in a multiplier, for each unit of share: how far D is from the end that it guards."""
    multiplier, least, most = state[MULTIPLIER, segment], state[LEAST, segment], state[MOST, segment]
    end = least if multiplier > 0 else most if multiplier < 0 else min(max(total, least), most)
    return (total - end) / max(most, total)


@kernel_part
def step_multipliers(demand: Demand, state: Floats, work: Workspace, excess: float) -> bool:
    """A subgradient step that aims to lower the bound by `excess`. False if the multipliers are at their best."""
    norm = 0.0
    for segment in range(len(demand.shares)):
        norm += demand.shares[segment] * _overshoot(state, segment, work.totals[segment]) ** 2
    if norm < ROUNDING:
        return False
    for segment in range(len(demand.shares)):
        before = state[MULTIPLIER, segment]
        after = before - excess / norm * _overshoot(state, segment, work.totals[segment])
        state[MULTIPLIER, segment] = 0.0 if before * after < 0 else after
    return True


@kernel_part
def drop_ends(box: Ints, work: Workspace, excess: float) -> None:
    """Drop the end prices that alone lower the bound by `excess` or more."""
    for product in range(box.shape[1]):
        chosen = _best_point(work.scores, product, box[0, product], box[1, product])
        floor = work.scores[product, chosen] - excess * (1 + ROUNDING)
        while box[0, product] < chosen and work.scores[product, box[0, product]] <= floor:
            box[0, product] += 1
        while box[1, product] > chosen and work.scores[product, box[1, product]] <= floor:
            box[1, product] -= 1
