"""Annealing moves for lines that never sell out.

Customers then choose independently, so a new price needs a look at that product's fans alone,
not a replay of the whole sale.
"""

from typing import NamedTuple

import numpy as np

from ...core.checks import Floats, Ints
from ...core.compiled import kernel_in_place, kernel_part, plain
from ...core.shoppers import NOTHING
from .anneal import nudge
from .line import Line, copy
from .sales import CUSTOMER, PRODUCT, Sales


class Wishes(NamedTuple):
    """Who can afford what, listed both ways, the highest valuation first."""

    first_wish: Ints  # by customer, and one past the last
    product: Ints
    first_fan: Ints  # by product, and one past the last
    fan: Ints


def never_sells_out(line: Line, sales: Sales) -> bool:
    """Whether every customer finds whatever they can afford."""
    fans = np.bincount(sales[:, PRODUCT], minlength=len(line.stock))
    return bool((line.stock >= np.minimum(fans, np.diff(line.starts).max())).all())


def wishes_of(line: Line, sales: Sales) -> Wishes:
    """Index the affordable sales by customer and by product."""
    customer, product = (sales[:, column].astype(np.int64) for column in (CUSTOMER, PRODUCT))
    by_product = np.lexsort((-line.values[customer, product], product))
    return Wishes(
        np.searchsorted(customer, np.arange(len(line.values) + 1)),
        product,
        np.searchsorted(product[by_product], np.arange(len(line.stock) + 1)),
        customer[by_product],
    )


@kernel_part
def _favourite(line: Line, wishes: Wishes, prices: Ints, customer: int) -> tuple[int, int]:
    """`shoppers.choose` and its surplus, over the customer's wishes, whose order settles ties."""
    choice, best = NOTHING, -1
    for wish in range(wishes.first_wish[customer], wishes.first_wish[customer + 1]):
        j = wishes.product[wish]
        if line.values[customer, j] - prices[j] > best:
            choice, best = j, line.values[customer, j] - prices[j]
    return choice, best


@kernel_part
def _highest_point(line: Line, j: int, ceiling: int) -> int:
    return max(plain(np.searchsorted(line.grid[j, : line.sizes[j]], ceiling, side="right")) - 1, 0)


@kernel_in_place
def walk_by_fans(
    line: Line,
    wishes: Wishes,
    scratch: Ints,
    points: Ints,
    best_points: Ints,
    values: Floats,
    draws: Floats,
    allowances: Floats,
) -> int:
    """An `anneal.Walk`. A move nudges a price, withdraws a product, or prices it to just win one fan."""
    prices, choice, surplus, movers, new_choice = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for j in range(len(points)):
        prices[j] = line.grid[j, points[j]]
    for customer in range(len(line.values)):
        choice[customer], surplus[customer] = _favourite(line, wishes, prices, customer)
    steps = len(wishes.product)
    for move in range(len(draws)):
        kind, j = draws[move, 0], int(draws[move, 1] * len(points))
        first, last, old_point = wishes.first_fan[j], wishes.first_fan[j + 1], points[j]
        steps += 100
        if kind < 0.4 or first == last:
            point = nudge(old_point, line.sizes[j], draws[move, 3])
        elif kind < 0.5:
            point = line.sizes[j] - 1
        else:
            customer = wishes.fan[first + int(draws[move, 2] ** 2 * (last - first))]
            point = _highest_point(
                line, j, line.values[customer, j] - max(surplus[customer], 0) * (choice[customer] != j)
            )
        if point == old_point:
            continue

        prices[j] = line.grid[j, point]
        cheaper, gain, moved = min(prices[j], line.grid[j, old_point]), 0.0, 0
        for fan in range(first, last):
            customer = wishes.fan[fan]
            steps += 6
            if line.values[customer, j] < cheaper:
                break
            before, offered = choice[customer], line.values[customer, j] - prices[j]
            if before == j or (offered >= surplus[customer] and offered >= 0):
                after = j
                if point > old_point or (before != j and offered == surplus[customer]):
                    after = _favourite(line, wishes, prices, customer)[0]
                    steps += 2 * (wishes.first_wish[customer + 1] - wishes.first_wish[customer])
                gain -= 0.0 if before == NOTHING else line.coins[before, points[before]]
                gain += 0.0 if after == NOTHING else line.coins[after, point if after == j else points[after]]
                movers[moved], new_choice[moved] = customer, after
                moved += 1
        if gain < -allowances[move]:
            prices[j] = line.grid[j, old_point]
            continue

        points[j] = point
        for k in range(moved):
            customer, after = movers[k], new_choice[k]
            choice[customer] = after
            surplus[customer] = -1 if after == NOTHING else line.values[customer, after] - prices[after]
        values[0] += gain
        if values[0] > values[1]:
            copy(points, best_points)
            values[1] = values[0]
    return steps
