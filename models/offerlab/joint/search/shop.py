"""A problem as the kernels see it, without the prices and products that cannot pay."""

from typing import NamedTuple

import numpy as np

from ...core.checks import Floats, Ints
from ...core.compiled import kernel_in_place, kernel_part, plain
from ...core.money import MILLION
from ..problem import Problem
from .tuning import STACK_DEPTH

FULL = 1 + 1e-12  # A limit in use, with room for rounding: three units of 0.1 fit into 0.3.
SPACE, MONEY = 0, 1
# The rows of a box: each product's intervals of price points, of stock, and of the time when it sells out.
# If stocked, it is there for every customer before number `LASTS`, and for none from number `GONE` on.
LOW, HIGH, LEAST, MOST, LASTS, GONE = range(6)


class Shop(NamedTuple):
    """`values`, `starts`, `grid` and `sizes` are as in `Market`.

    `uses[j]` is the share of the space and of the budget that one unit of j takes.
    """

    values: Ints
    starts: Ints
    times: Floats
    grid: Ints
    sizes: Ints
    unit_cost: Floats
    holding_cost: Floats
    order_cost: Floats
    uses: Floats
    max_products: int

    @property
    def audiences(self) -> int:
        """How many audiences there are."""
        return len(self.starts) - 1


class Decision(NamedTuple):
    """Each product's price point and stock. The point of a product without stock means nothing."""

    points: Ints
    stock: Ints


class Box(NamedTuple):
    """A set of decisions, as the rows `LOW` to `GONE` by products.

    `duals` holds the Lagrange multipliers of the space and of the budget that bounded it best. It is
    None once the box has left the recursion, to be split by stock.
    """

    limits: Ints
    duals: Floats | None = None


@kernel_part
def margin(shop: Shop, customer: int, product: int, price: int) -> float:
    """What one sale nets, after buying the unit and holding it until the customer comes."""
    return price / MILLION - shop.unit_cost[product] - shop.holding_cost[product] * shop.times[customer]


@kernel_part
def penalty(shop: Shop, duals: Floats, product: int) -> float:
    """What one unit pays for the space and the budget that it takes."""
    return duals[SPACE] * shop.uses[product, SPACE] + duals[MONEY] * shop.uses[product, MONEY]


@kernel_in_place
def _add_margins(shop: Shop, by_customer: Floats, by_limit: Floats, margins: Floats) -> None:
    for customer in range(len(shop.values)):
        for product in range(len(shop.sizes)):
            cost = by_customer[customer] + penalty(shop, by_limit, product) - margin(shop, customer, product, plain(0))
            for point in range(shop.sizes[product]):
                if shop.grid[product, point] > shop.values[customer, product]:
                    break
                margins[product, point] += max(shop.grid[product, point] * (1 / MILLION) - cost, 0.0)


def solo_profits(shop: Shop, by_customer: Floats, by_limit: Floats) -> Floats:
    """The most that each product can earn at each point, if each sale pays these multipliers."""
    margins = np.zeros(shop.grid.shape)
    _add_margins(shop, by_customer, by_limit, margins)
    return margins / shop.audiences - shop.order_cost[:, None]


def _uses(weights: Floats, limit: float | None, units: int) -> Floats:
    """Shares of a limit; none if it leaves room for that many units of everything."""
    if limit is None or weights.sum() * units <= limit:
        return np.zeros(len(weights))
    # Every unit that does not fit counts as two limits, which keeps the shares finite.
    return np.divide(weights, limit, out=np.where(weights > 0, 2.0, 0.0), where=weights < 2 * limit)


def whole_shop(problem: Problem) -> Shop:
    """Every product and price point of a problem."""
    market, products = problem._market, problem.products
    unit, holding, order, size = (np.array(products[name], dtype=np.float64) for name in products.columns)
    crowd = int(np.diff(market.starts).max())
    uses = np.column_stack([_uses(size, problem.space, crowd), _uses(unit, problem.budget, crowd)])
    most = len(unit) if problem.max_products is None else min(problem.max_products, len(unit))
    return Shop(
        market.values, market.starts, problem._times, market.grid, market.sizes, unit, holding, order, uses, most
    )


def paying_part(shop: Shop) -> tuple[Shop, Ints]:
    """The shop without the points at which a product cannot cover its order cost, and the columns kept.

    No profit is lost. Taking a product off the shelf can only make the stock of the others sell
    sooner, so a product that makes no profit of its own is never needed.
    """
    pays = solo_profits(shop, np.zeros(len(shop.values)), np.zeros(2)) > 0
    pays[(shop.uses.max(axis=1) > FULL) | (shop.max_products == 0)] = False
    kept = np.flatnonzero(pays.any(axis=1))
    sizes = pays[kept].sum(axis=1)
    grid = np.zeros((len(kept), sizes.max(initial=0)), dtype=np.int64)
    for row, product in enumerate(kept):
        grid[row] = np.pad(shop.grid[product, pays[product]], (0, grid.shape[1] - sizes[row]), "edge")
    by_product = {name: getattr(shop, name)[kept] for name in ("unit_cost", "holding_cost", "order_cost", "uses")}
    return shop._replace(values=shop.values.take(kept, axis=1), grid=grid, sizes=sizes, **by_product), kept


def whole_box(shop: Shop) -> Ints:
    """The limits of the box that holds every decision worth trying."""
    zeros = np.zeros_like(shop.sizes)
    return np.array([zeros, shop.sizes - 1, zeros, zeros + np.diff(shop.starts).max(), zeros, zeros + len(shop.values)])


@kernel_in_place
def split(boxes: Ints, top: int, product: int, row: int, last: int) -> None:
    """Cut the top box of a stack in two, along a product's prices (`LOW`) or stock (`LEAST`).

    The part up to `last` stays, and the rest goes on top. A product without stock has no price,
    so only the dearer part keeps the choice of leaving it out.
    """
    for side in range(boxes.shape[1]):
        for other in range(boxes.shape[2]):
            boxes[top + 1, side, other] = boxes[top, side, other]
    boxes[top, row + 1, product] = last
    boxes[top + 1, row, product] = last + 1
    if row == LOW:
        boxes[top, LEAST, product] = max(boxes[top, LEAST, product], 1)


def stack_for(limits: Ints) -> Ints:
    """A stack that starts with one box. A search that fills it hands its boxes back."""
    boxes = np.empty((STACK_DEPTH, *limits.shape), dtype=np.int64)
    boxes[0] = limits
    return boxes
