"""The default solver: local search for the order, and branch and bound for the proof."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..core import checks
from ..core.boxes import BoxSearch, Explored
from ..core.checks import Floats
from ..core.compiled import Flag
from ..core.limits import STEPS_PER_UNIT, Budget
from ..errors import NoPlanError
from ..plan import certify, relative_gap
from . import milp
from .problem import Problem
from .replay import replay
from .results import PROVED, Plan
from .search.exact import ExactSearch
from .search.flows import FlowSearch
from .search.improve import Improver
from .search.shop import Shop
from .search.windows import WindowSearch

MOST_EXACT_PRODUCTS = 14
MOST_SHELF_RATES = 15_000_000
EXPLORE_STEPS, POLISH_STEPS, STINT_STEPS = 1e10, 1e9, 2e9
PUBLISHED_STEPS_A_FLOW = 500_000
NOISE = 1e-11

Method = ExactSearch | WindowSearch | FlowSearch


def solve(
    problem: Problem,
    *,
    time_limit: float | None = 60,
    work_limit: float | None = None,
    seed: int = 0,
    gap: float | None = None,
) -> Plan:
    """Find the whole-unit order that earns most when shoppers help themselves.

    With one scenario and up to 14 products the search is exact, up to rounding to whole units.
    Otherwise it improves the order and the bound until they are within 0.1%, neither can improve,
    or a limit is reached. There is always a plan, if only to order nothing. Given the time,
    and no `gap`, it earns at least as much as the published model's order does in whole units.

    Parameters
    ----------
    problem
        The category.
    time_limit
        Seconds, or None for no limit.
    work_limit
        Millions of elementary steps, about a millisecond each, or None for no limit.
    seed
        Sets the sequence in which the local search tries products.
    gap
        Stop as soon as the plan is proved this close to the best: 0.02 is 2%. With several
        scenarios the order is found early, and nearly all the time goes into lowering the bound.

    Examples
    --------
    >>> from offerlab import examples
    >>> plan = solve(examples.three_products())
    >>> plan.status, round(plan.profit), plan.products["order"].tolist()
    ('optimal', 8445, [3800, 0, 7000])
    """
    shop = checks.instance(problem, Problem)._shop
    wanted = None if gap is None else checks.number(gap, "gap", checks.SHARE)
    with Budget(time_limit, work_limit, seed) as budget:
        improver = Improver(shop, budget)
        improver.offer(shop.probability @ shop.demand - shop.opening)
        if len(shop.demand) == 1 and len(shop.price) <= MOST_EXACT_PRODUCTS:
            exact = partial(ExactSearch, rounding=PROVED / 2 if wanted is None else 0.0)
            proof = _Proof(shop, exact, improver, budget, wanted or 0.0)
        else:
            improver.start_from(shop.probability @ shop.demand - shop.opening)
            proof = _Proof(shop, _relaxation(shop), improver, budget, PROVED if wanted is None else wanted)
            # The order and the bound improve in turn, so that a short limit gets some of both.
            proof.run(steps=0)
            if wanted is None or not proof.close_enough:
                improver.explore(EXPLORE_STEPS)
                improver.polish(POLISH_STEPS)
                proof.run(steps=STINT_STEPS)
            if wanted is None and proof.bound > improver.profit:
                _match_published(problem, improver, budget)
        proof.run()
        improver.polish(POLISH_STEPS, stride=1)
        outcome = replay(problem, improver.order)
        outcome.products["order"] = improver.order.astype(np.int64)
        bound = proof.bound if proof.bound > improver.profit else outcome.profit
        return certify(Plan, outcome, bound, budget.seconds, proved=PROVED)


def _relaxation(shop: Shop) -> Callable[[Shop], Method] | None:
    """The tightest bound that fits in memory."""
    if len(shop.demand) > 1 and shop.demand.size * 2 ** len(shop.price) <= MOST_SHELF_RATES:
        return WindowSearch
    return FlowSearch if FlowSearch.fits(shop) else None


def _match_published(problem: Problem, improver: Improver, budget: Budget) -> None:
    """Start from the published model's order too, if it can be had for half of what is left."""
    size = milp.flow_count(problem._shop)
    if size > milp.MOST_FLOWS or size * PUBLISHED_STEPS_A_FLOW > budget.steps_left / 2:
        return
    share = Budget(budget.seconds_left / 2, budget.steps_left / 2 / STEPS_PER_UNIT, budget.seed)
    budget.spend(size * PUBLISHED_STEPS_A_FLOW)
    with suppress(NoPlanError):
        order = milp.solve_within(problem, share).products["order"].to_numpy()
        improver.offer(order)
        improver.start_from(order)


class _Proof:
    """Branch and bound with one method. The orders that it meets go to the local search."""

    def __init__(
        self, shop: Shop, build: Callable[[Shop], Method] | None, improver: Improver, budget: Budget, gap: float
    ) -> None:
        self._improver, self._budget, self._gap = improver, budget, gap
        self._method = None if build is None or budget.exhausted() else build(shop)
        self._noise = NOISE * shop.typical_price * float(shop.probability @ shop.demand.sum(axis=1))
        self._tree: BoxSearch[Any, Floats] = BoxSearch(
            self._explore, improver.profit, improver.order, slack=self._noise
        )
        self._tree.add(shop.ceiling, self._method.root if self._method else None)

    def _explore(self, box: Any, bound: float, best: float, quota: float, stop: Flag) -> Explored[Any, Floats]:
        assert self._method is not None
        return self._method.explore(box, bound, best + self._gap * abs(best), quota, stop)

    @property
    def bound(self) -> float:
        """No whole order earns more."""
        profit = self._improver.profit
        bound = max(self._tree.bound, self._method.settled if self._method else -np.inf)
        return float(bound) if bound > profit + self._noise else profit

    @property
    def close_enough(self) -> bool:
        """Whether the wanted gap is reached."""
        return relative_gap(self._improver.profit, self.bound) <= self._gap + NOISE

    def run(self, steps: float = np.inf) -> None:
        """Search until the gap is reached, the bound can fall no further, or more than these steps are spent."""
        tree, method, improver, budget = self._tree, self._method, self._improver, self._budget
        while method is not None and steps >= 0:
            tree.offer(improver.profit, improver.order)
            budget.report(improver.profit, self.bound)
            if self.close_enough or tree.finished or tree.bound <= method.settled or budget.exhausted():
                return
            steps -= tree.advance(budget, method.width, budget.steps_left / method.width / 2)
            if tree.value > improver.profit:
                improver.adopt(tree.decision)
            improver.bound = self.bound
