"""A bound for many products: the shop routes each shopper, and multipliers keep it close to honest.

At given stock prices, the best way to treat a shopper who first wanted k is a short recursion:
at each level, serve them or pass them on. That alone would let a product be in stock for one
shopper and missing for the next. In a real season, if j is in stock for a share t of the time,
at most t of the shoppers who could reach it by any route are served there, and at most 1 - t are
refused. A multiplier prices each of those limits: a positive one is paid for serving and refunded
for time in stock, and a negative one is paid for refusing and refunded for time out of stock. In
a real season the refunds cover the payments, so any multipliers give a bound.
"""

from itertools import accumulate

import numpy as np

from ...core.boxes import Explored
from ...core.checks import Floats
from ...core.compiled import Flag
from . import tuning
from .lagrangian import Box, minimise_bound, order_value, whole_box
from .season import Seasons
from .shop import Shop


def _soft(advantage: Floats, blur: Floats | float) -> Floats:
    """A yes or no that turns gradually, so that the steps settle. The bound uses the sharp one."""
    return np.clip(advantage / blur + 0.5, 0, 1)


class _Routing:
    """The multipliers of one box, which improve with each call."""

    def __init__(self, shop: Shop, box: Box, reach: list[Floats], stop: Flag) -> None:
        self._shop, self._box, self._reach, self._stop = shop, box, reach, stop
        scenarios, size = shop.demand.shape
        self._multipliers = np.zeros(
            (2, shop.levels, scenarios, size, size), dtype=np.float32
        )  # Pushed on, and settled.
        self._absent = (shop.opening + box.high == 0) * 1e30
        self._gated = box.undecided(shop)[shop.supplier] * (shop.opening == 0)
        self.used = np.ones(len(shop.order_cost))  # A running mean of whether each supplier pays its way.

    def subproblem(self, prices: Floats, step: float, momentum: float) -> tuple[float, Floats]:
        """The bound at these prices and the present multipliers, and each scenario's sales."""
        shop, box = self._shop, self._box
        sales, value, gain = (np.zeros_like(prices) for _ in range(3))
        batch = max(1, tuning.CELLS_IN_CACHE // len(shop.price) ** 2)
        for first in range(0, len(prices), batch):
            if self._stop[0]:
                return np.inf, sales
            some = slice(first, first + batch)
            value[some], gain[some], sales[some] = self._route(some, prices[some], step, momentum)
        certain, ordered = order_value(shop, box, prices)
        stocked = shop.probability @ gain
        # An undecided supplier is paid if its orders, and the time in stock that needs them, are worth it.
        brings = np.bincount(shop.supplier, ordered + stocked * self._gated, len(self.used))
        worth = brings - shop.fixed_cost * box.undecided(shop)
        self.used += 0.1 * ((worth > 0) - self.used)
        suppliers = np.where(box.undecided(shop), np.maximum(worth, 0), worth).sum()
        return certain + (shop.probability @ value).sum() + stocked @ (1 - self._gated) + suppliers, sales

    def _route(self, some: slice, prices: Floats, step: float, momentum: float) -> tuple[Floats, Floats, Floats]:
        """For each product: the value with it out of stock, the gain from having it, and its sales."""
        shop, demand, blur = self._shop, self._shop.demand[some], 2 * step
        net = shop.sale_value[:, None, :] - prices - self._absent
        out, within = np.zeros_like(prices), demand * (net[0] + shop.loss_penalty)
        onward: Floats | float = 0.0  # What a refused shopper is still worth, by first choice and product missed.
        serving = []
        for m in reversed(range(shop.levels)):
            signed = self._multipliers[0, m, some].astype(np.float64)
            to_serve, to_refuse = np.maximum(signed, 0), np.maximum(-signed, 0)
            within += np.einsum("bk,kj,bkj->bj", demand, self._reach[m], to_serve)
            out += np.einsum("bk,kj,bkj->bj", demand, self._reach[m], to_refuse)
            serve, refuse = net[m + 1][:, None, :] + shop.loss_penalty[:, None] - to_serve, onward - to_refuse
            serving.append(_soft(serve - refuse, blur))
            if m:
                onward = np.maximum(serve, refuse) @ shop.switching[m].T
            else:
                out += demand * (np.maximum(serve, refuse) * shop.switching[0]).sum(axis=2)

        in_stock = _soft(within - out, blur * shop.typical_sales[some])
        in_stock *= np.where(self._gated, self.used[shop.supplier], 1)
        sales, share = demand * in_stock, in_stock[:, None, :]
        refused = (1 - in_stock)[:, :, None]
        for m, serves in enumerate(reversed(serving)):
            asks = refused @ shop.switching[m] if m else refused * shop.switching[0]
            served = asks * serves
            refused = asks - served
            sales += np.einsum("bk,bkj->bj", demand, served)
            multiplier, per_ask = self._multipliers[0, m, some], step / np.maximum(self._reach[m], 1e-30)
            moved = np.maximum(multiplier + served * per_ask - step * share, 0)
            moved += np.minimum(multiplier - refused * per_ask + step * (1 - share), 0)
            self._multipliers[0, m, some] = moved + momentum * (moved - self._multipliers[1, m, some])
            self._multipliers[1, m, some] = moved
        return out, np.maximum(within - out, 0), sales


class RoutingSearch:
    """Explores boxes, and splits them by supplier. `settled` is the highest bound of a box left unsplit."""

    width = 2

    def __init__(self, shop: Shop) -> None:
        self._shop, self._reach = shop, list(accumulate(shop.switching, np.matmul))
        self._round_steps = 300_000 + shop.demand.size * len(shop.price) * shop.levels * (25 + len(shop.price) / 10)
        self.root = whole_box(shop)
        self._unsplit = [-np.inf]

    @staticmethod
    def fits(shop: Shop) -> bool:
        """Whether the multipliers fit in memory."""
        return shop.demand.size * len(shop.price) * shop.levels <= tuning.MOST_MULTIPLIERS

    @property
    def settled(self) -> float:
        """No split can lower the bound below this."""
        return max(self._unsplit)

    def explore(self, box: Box, bound: float, good_enough: float, quota: float, stop: Flag) -> Explored[Box, Floats]:
        """Bound a box, replay the order that the bound suggests, and split on a supplier in doubt."""
        shop, routing = self._shop, _Routing(self._shop, box, self._reach, stop)
        found, prices, order, rounds = minimise_bound(
            shop, box, routing.subproblem, tuning.ROUTING, good_enough, quota / self._round_steps, stop
        )
        bound, order = min(bound, found), np.rint(order) * (np.maximum(routing.used, box.paid) > 0.5)[shop.supplier]
        doubt = box.undecided(shop) * (routing.used < 0.99) * (1 - np.abs(routing.used - 0.5)) * shop.fixed_cost
        if stop[0] or bound <= good_enough:
            children = [box]
        elif doubt.any():
            children = box.split_supplier(shop, int(doubt.argmax()), prices)
        else:
            children = []
            self._unsplit.append(bound)
        seasons = Seasons(shop, order)
        steps = rounds * self._round_steps + seasons.steps
        return Explored(steps, seasons.profit, order, [(bound, child) for child in children])
