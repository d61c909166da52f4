"""Runs the local search and branch and bound in turn."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...core.boxes import BoxSearch, Explored
from ...core.checks import Floats
from ...core.compiled import Flag
from ...core.limits import STEPS_PER_UNIT, Budget
from ...errors import NoPlanError
from ...plan import relative_gap
from .. import milp
from ..problem import Problem
from ..results import PROVED
from . import tuning
from .exact import ExactSearch
from .interval_bound import IntervalSearch
from .local_search import LocalSearch
from .routing_bound import RoutingSearch
from .shop import Shop

Method = ExactSearch | IntervalSearch | RoutingSearch


def search(problem: Problem, budget: Budget, wanted: float | None) -> tuple[Floats, float]:
    """The best order found, and a bound: minus infinity if no order earns more."""
    shop = problem._shop
    local = LocalSearch(shop, budget)
    local.offer(shop.probability @ shop.demand - shop.opening)
    if len(shop.demand) == 1 and len(shop.price) <= tuning.MOST_EXACT_PRODUCTS:
        exact = partial(ExactSearch, rounding=PROVED / 2 if wanted is None else 0.0)
        proof = _BranchAndBound(shop, exact, local, budget, wanted or 0.0)
    else:
        local.start_from(shop.probability @ shop.demand - shop.opening)
        proof = _BranchAndBound(shop, _relaxation(shop), local, budget, PROVED if wanted is None else wanted)
        # The order and the bound improve in turn, so that a short limit gets some of both.
        proof.run(steps=0)
        if wanted is None or not proof.close_enough:
            local.explore(tuning.EXPLORE_STEPS)
            local.polish(tuning.POLISH_STEPS)
            proof.run(steps=tuning.FIRST_BRANCHING_STEPS)
        if wanted is None and proof.bound > local.profit:
            _match_published(problem, local, budget)
    proof.run()
    local.polish(tuning.POLISH_STEPS, stride=1)
    return local.order, proof.bound if proof.bound > local.profit else -np.inf


def _relaxation(shop: Shop) -> Callable[[Shop], Method] | None:
    """The tightest bound that fits in memory."""
    if len(shop.demand) > 1 and shop.demand.size * 2 ** len(shop.price) <= tuning.MOST_SHELF_RATES:
        return IntervalSearch
    return RoutingSearch if RoutingSearch.fits(shop) else None


def _match_published(problem: Problem, local: LocalSearch, budget: Budget) -> None:
    """Start from the published model's order too, if it can be had for half of what is left."""
    size = milp.flow_count(problem._shop)
    if size > milp.MOST_FLOWS or size * tuning.PUBLISHED_STEPS_A_FLOW > budget.steps_left / 2:
        return
    share = Budget(budget.seconds_left / 2, budget.steps_left / 2 / STEPS_PER_UNIT, budget.seed)
    budget.spend(size * tuning.PUBLISHED_STEPS_A_FLOW)
    with suppress(NoPlanError):
        order = milp.solve_within(problem, share).products["order"].to_numpy()
        local.offer(order)
        local.start_from(order)


class _BranchAndBound:
    """Branch and bound with one method. The orders that it meets go to the local search."""

    def __init__(
        self, shop: Shop, build: Callable[[Shop], Method] | None, local: LocalSearch, budget: Budget, gap: float
    ) -> None:
        self._local, self._budget, self._gap = local, budget, gap
        self._method = None if build is None or budget.exhausted() else build(shop)
        self._noise = tuning.NOISE * shop.typical_price * float(shop.probability @ shop.demand.sum(axis=1))
        self._tree: BoxSearch[Any, Floats] = BoxSearch(self._explore, local.profit, local.order, slack=self._noise)
        self._tree.add(shop.ceiling, self._method.root if self._method else None)

    def _explore(self, box: Any, bound: float, best: float, quota: float, stop: Flag) -> Explored[Any, Floats]:
        assert self._method is not None
        return self._method.explore(box, bound, best + self._gap * abs(best), quota, stop)

    @property
    def bound(self) -> float:
        """No whole order earns more."""
        profit = self._local.profit
        bound = max(self._tree.bound, self._method.settled if self._method else -np.inf)
        return float(bound) if bound > profit + self._noise else profit

    @property
    def close_enough(self) -> bool:
        """Whether the wanted gap is reached."""
        return relative_gap(self._local.profit, self.bound) <= self._gap + tuning.NOISE

    def run(self, steps: float = np.inf) -> None:
        """Search until the gap is reached, the bound can fall no further, or more than these steps are spent."""
        tree, method, local, budget = self._tree, self._method, self._local, self._budget
        while method is not None and steps >= 0:
            tree.offer(local.profit, local.order)
            budget.report(local.profit, self.bound)
            if self.close_enough or tree.finished or tree.bound <= method.settled or budget.exhausted():
                return
            steps -= tree.advance(budget, method.width, budget.steps_left / method.width / 2)
            if tree.value > local.profit:
                local.adopt(tree.decision)
            local.bound = self.bound
