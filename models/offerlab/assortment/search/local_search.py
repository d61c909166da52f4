"""Local search on the replay: slopes for the quantities, and jumps for products and suppliers."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from ...core.checks import Floats
from ...core.limits import Budget
from . import tuning
from .season import Seasons
from .shop import Shop


class _Spent(Exception):
    """The budget, or one stage's share of it, is used up."""


class LocalSearch:
    """The best whole order so far, and ways to better it. Every method stops when the budget does."""

    def __init__(self, shop: Shop, budget: Budget) -> None:
        self._shop, self._budget = shop, budget
        self._stop_at, self._spent = np.inf, 0.0
        self._random = np.random.default_rng(budget.seed)
        self._mean_demand = shop.probability @ shop.demand
        self.order: Floats = np.zeros(len(shop.price))
        self._seasons = Seasons(shop, self.order)
        self.profit = self._seasons.profit
        self.bound = shop.ceiling  # Only for progress reports.

    def _replay(self, order: Floats) -> Seasons:
        if self._budget.exhausted() or self._spent > self._stop_at:
            raise _Spent
        seasons = Seasons(self._shop, order)
        self._spent += seasons.steps + tuning.CALL_STEPS
        self._budget.spend(seasons.steps + tuning.CALL_STEPS)
        return seasons

    def _try(self, order: Floats) -> tuple[Floats, bool]:
        """Round an order, cut what no scenario sells, and keep it if it is the best."""
        shop = self._shop
        order = np.clip(np.rint(order), 0, shop.most_useful) + 0.0
        seasons = self._replay(order)
        trimmed = np.minimum(order, shop.enough_for(seasons.sold))
        profit = seasons.profit + shop.outlay(order) - shop.outlay(trimmed)
        better = profit > self.profit + tuning.NOISE * abs(self.profit)
        if better:
            self.order, self.profit, self._seasons = trimmed, profit, seasons
        return trimmed, better

    def _stretched(self) -> Floats:
        """The best order, with plenty of every product that it keeps in stock all season.

        Trimmed again after a move, those products follow the move's change in demand.
        """
        seasons = self._seasons
        lasts = (seasons.runs_out > 1 - 1 / np.maximum(seasons.sold, 1)).all(axis=0)
        return np.where(lasts & (self.order > 0), self._shop.most_useful, self.order)

    def _climb(self, start: Floats, replays: int) -> None:
        """Follow the slopes from an order, among the suppliers that it uses."""
        from scipy.optimize import minimize

        shop = self._shop
        top = shop.most_useful * shop.suppliers_used(start)[shop.supplier]
        if not top.any():
            return
        # A product's profit curves less the more it sells, so steps scale with the root of demand.
        typical = top.mean() / 2
        scale = np.sqrt((self._mean_demand + typical / 4) * typical) / 4
        money = typical * max(shop.price.mean(), shop.stock_cost.mean(), tuning.TRACE) / 20

        def loss(point: Floats) -> tuple[float, Floats]:
            seasons = self._replay(point * scale)
            return -seasons.profit / money, -seasons.slope * scale / money

        bounds = np.column_stack([np.minimum(top, tuning.TRACE), top]) / scale[:, None]
        options = {"maxfun": replays, "maxls": 6, "ftol": 1e-8}
        found = minimize(loss, start / scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        self._try(found.x * scale)
        self._budget.report(self.profit, max(self.profit, self.bound))

    def offer(self, order: Floats) -> None:
        """Try an order, rounded both ways."""
        with suppress(_Spent):
            for rounded in (order, np.ceil(order), np.floor(order)):
                self._try(rounded)

    def adopt(self, order: Floats) -> None:
        """Take a whole order that is known to be better, even if the budget is spent."""
        self._seasons = Seasons(self._shop, order)
        self.order, self.profit = order, self._seasons.profit
        self.polish(tuning.BRIEF_POLISH_STEPS, stride=1)

    def start_from(self, order: Floats) -> None:
        """Try an order, and the peak above it."""
        with suppress(_Spent):
            self._climb(self._try(order)[0], tuning.LONG_CLIMB)

    def _jumps(self) -> Iterator[tuple[Floats, Floats]]:
        """Products to drop and products to add: a supplier's, two suppliers' in exchange, or just one."""
        shop, size = self._shop, len(self.order)
        ranges = [(shop.supplier == s) * 1.0 for s in np.unique(shop.supplier)]
        for members in ranges:
            yield members * (self.order @ members > 0), members * (self.order @ members == 0)
        for j in np.argsort(shop.price - shop.stock_cost, kind="stable"):
            single = (np.arange(size) == j) * 1.0
            yield single * (self.order[j] > 0), single * (self.order[j] == 0)
        for leaving, joining in product(ranges, repeat=2):
            if self.order @ leaving > 0 and self.order @ joining == 0:
                yield leaving, joining

    def explore(self, steps: float) -> None:
        """Jump and climb until no jump helps, or for about this many steps."""
        self._stop_at = self._spent + steps
        with suppress(_Spent):
            before = -np.inf
            while self.profit > before + 1e-5 * abs(self.profit):
                before = self.profit
                for drop, add in self._jumps():
                    start = self._stretched() * (1 - drop) + add * self._shop.most_useful
                    self._climb(self._try(start)[0], tuning.SHORT_CLIMB)
                self._climb(self.order, tuning.LONG_CLIMB)
        self._stop_at = np.inf

    def polish(self, steps: float, *, stride: float | None = None) -> None:
        """Move one product at a time, by strides that shrink to one unit, for about this many steps at most."""
        self._stop_at = self._spent + steps
        stride = float(np.ceil(self.order.max() / 16)) if stride is None else stride
        with suppress(_Spent):
            while stride >= 1:
                moved = False
                for j in self._random.permutation(len(self.order)):
                    while self._nudge(j, stride) or self._nudge(j, -stride):
                        moved = True
                if not moved:
                    stride = np.ceil(stride / 4) if stride > 1 else 0
        self._stop_at = np.inf

    def _nudge(self, j: int, change: float) -> bool:
        amount = np.clip(self.order[j] + change, 0, self._shop.most_useful[j])
        if amount == self.order[j]:
            return False
        alone, followed = self.order.copy(), self._stretched()
        alone[j] = followed[j] = amount
        return self._try(alone)[1] or (bool((alone != followed).any()) and self._try(followed)[1])
