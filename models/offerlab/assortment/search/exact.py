"""The exact search for one scenario: a linear program over shelves, branched until it is a real season.

The program chooses how long each shelf stands. Any real season is such a choice, so the program
is a bound. A choice is a real season if suppliers are paid in full, the shelves are nested, no
product leaves the shelf with stock left, and orders are whole. Each branch mends one of these.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...core.boxes import Explored
from ...core.checks import Floats
from ...core.compiled import Flag
from . import tuning
from .season import Seasons
from .shelves import every_shelf
from .shop import Shop


@dataclass(frozen=True)
class Branch:
    """The shelves still allowed, and limits on orders, then suppliers, then closing stock."""

    shelves: NDArray[np.bool_]
    low: Floats
    high: Floats

    def limited(self, position: int, *, low: float = 0.0, high: float = np.inf) -> "Branch":
        """A copy with tighter limits at one position."""
        lows, highs = self.low.copy(), self.high.copy()
        lows[position], highs[position] = max(lows[position], low), min(highs[position], high)
        return replace(self, low=lows, high=highs)


class ExactSearch:
    """Explores branches, one at a time.

    A branch whose only fault is a fractional order is left unsplit if it is within the share
    `rounding` of the best plan. `settled` is the highest bound of a branch left unsplit.
    """

    width = 1

    def __init__(self, shop: Shop, rounding: float) -> None:
        import highspy
        from scipy import sparse

        shelves = every_shelf(shop)
        size, firms = len(shop.price), len(shop.order_cost)
        self._shop, self._holds, self._size, self._firms = shop, shelves.holds, size, firms
        # Quantities and money are scaled to about 1, which is what HiGHS's tolerances expect.
        units = np.maximum(shelves.rates[0].max(axis=0), 1)
        self._scale = np.concatenate([units, np.ones(firms), units])
        self._money = max(np.abs(shelves.earning).max(), 1e-9) / 100
        supplies = np.eye(firms)[shop.supplier]
        needs_order = shelves.holds * (shop.opening == 0)
        matrix = sparse.bmat(
            [
                [np.ones((1, len(shelves.holds))), None, None, None],  # The shelves fill the season.
                [(shelves.rates[0] / units).T, -np.eye(size), None, np.eye(size)],  # Stock is sold or left.
                [None, np.eye(size), -supplies * (shop.most_useful / units)[:, None], None],  # Orders need a supplier,
                [needs_order.T * 1.0, None, -supplies, None],  # and so does time on the shelf.
            ],
            format="csc",
        )
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        gains = [shelves.earning[0], -shop.stock_cost * units, -shop.fixed_cost, np.zeros(size)]
        lp.sense_, lp.col_cost_ = highspy.ObjSense.kMaximize, np.concatenate(gains) / self._money
        lp.col_lower_, lp.col_upper_ = np.zeros(lp.num_col_), np.ones(lp.num_col_)
        lp.row_lower_ = np.concatenate([[1], shop.opening / units, np.full(2 * size, -np.inf)])
        lp.row_upper_ = np.concatenate([[1], shop.opening / units, np.zeros(2 * size)])
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
        self._highs = highspy.Highs()
        for option, value in {"output_flag": False, "presolve": "off", "primal_feasibility_tolerance": 1e-9}.items():
            self._highs.setOptionValue(option, value)
        self._highs.passModel(lp)
        self._ended = highspy.HighsModelStatus
        high = np.concatenate([shop.most_useful, np.ones(firms), shop.opening + shop.most_useful])
        self.root = Branch(np.ones(len(shelves.holds), dtype=bool), np.zeros(len(high)), high)
        self.settled, self._rounding = -np.inf, rounding

    def explore(
        self, branch: Branch, bound: float, good_enough: float, quota: float, stop: Flag
    ) -> Explored[Branch, Floats]:
        """Solve a branch's program, replay its order, and split it."""
        shop, highs, count = self._shop, self._highs, len(branch.shelves)
        low = np.concatenate([np.zeros(count), branch.low / self._scale])
        high = np.concatenate([branch.shelves, branch.high / self._scale])
        highs.changeColsBounds(len(low), np.arange(len(low), dtype=np.int32), low, high)
        highs.run()
        info, status = highs.getInfo(), highs.getModelStatus()
        steps = tuning.LP_STEPS + count * self._size * (50 + 3 * info.simplex_iteration_count)
        if status != self._ended.kOptimal:
            if status != self._ended.kInfeasible:  # Numerical trouble: the parent's bound stands.
                self.settled = max(self.settled, bound)
                highs.clearSolver()
            return Explored(steps)
        bound = min(bound, shop.idle_profit + info.objective_function_value * self._money)
        solution = np.array(highs.getSolution().col_value)
        times, amounts = solution[:count], solution[count:] * self._scale
        order = np.clip(np.rint(amounts[: self._size]), 0, shop.most_useful) + 0.0
        profit = Seasons(shop, order).profit
        children = self._split(branch, times, amounts)
        best = max(good_enough, profit)
        if not children and bound > best + self._rounding * abs(best):
            children = self._split_order(branch, amounts[: self._size])
        if not children:
            self.settled = max(self.settled, bound)
        return Explored(steps, profit, order, [(bound, child) for child in children])

    def _split(self, branch: Branch, times: Floats, amounts: Floats) -> list[Branch]:
        """Branches that rule out the solution, unless it is a real season for divisible goods."""
        size, firms, holds = self._size, self._firms, self._holds
        paid, closing = amounts[size : size + firms], amounts[size + firms :]
        unpaid = np.minimum(paid, 1 - paid) * (self._shop.fixed_cost > 0)
        if unpaid.max() > tuning.LP_ZERO:
            position = size + int(np.argmax((unpaid > tuning.LP_ZERO) * unpaid * self._shop.fixed_cost))
            return [branch.limited(position, high=0), branch.limited(position, low=1)]
        standing, lengths = holds[times > 0], times[times > 0]
        hidden = np.minimum(lengths @ ~standing, closing / self._scale[:size])
        if hidden.max() > tuning.LP_ZERO:
            j = int(hidden.argmax())
            return [replace(branch, shelves=branch.shelves & holds[:, j]), branch.limited(size + firms + j, high=0)]
        outlasts = (standing.T * lengths) @ ~standing
        crossed = np.minimum(outlasts, outlasts.T)
        if crossed.max() > tuning.LP_ZERO:
            j, k = divmod(int(np.argmax((crossed > tuning.LP_ZERO) * outlasts * outlasts.T)), size)
            return [replace(branch, shelves=branch.shelves & (holds[:, a] >= holds[:, b])) for a, b in ((j, k), (k, j))]
        return []

    def _split_order(self, branch: Branch, order: Floats) -> list[Branch]:
        order = np.clip(order, branch.low[: self._size], branch.high[: self._size])
        fraction = np.abs(order - np.rint(order))
        j = int(fraction.argmax())
        if fraction[j] < 1e-6:
            return []
        return [branch.limited(j, high=np.floor(order[j])), branch.limited(j, low=np.ceil(order[j]))]
