"""The default method: branch and bound on price boxes, in turns with annealing."""

from functools import partial
from itertools import count

import numpy as np

from ...core.boxes import BoxSearch, Explored
from ...core.checks import Ints
from ...core.compiled import Flag, in_threads
from ...core.limits import Budget
from ...core.solver import solve_model
from ...plan import relative_gap
from ..milp import bound_in_coins, chosen_points
from ..problem import Problem
from . import compact
from .anneal import Walk, anneal, walk_by_replay
from .dive import Box, explore
from .line import Line, line_of, revenue, whole_box
from .sales import Sales, affordable_sales
from .tolls import FITTING_PASSES, STEPS_A_ROW, fitted_bound
from .unlimited import never_sells_out, walk_by_fans, wishes_of

FIRST_STINT = 6e6  # Steps. Small problems end here.
LONGEST_STINT = 3e7
FEWEST_PASSES = 16  # A stint starts with a pass over all the sales, which has to pay off.
TOLL_FREE_PASSES = 60  # Where stock is scarce, this much work often ends the search, and tolls would only slow it.
BOXES_A_ROUND = 32
ROWS_AT_ONCE = 10_000_000  # Caps the threads, and so the memory, on huge audiences.
HEATS = (0.4, 0.2, 0.8, 0.08)  # First temperatures of a round's walks, in revenues per customer.
LONGEST_WALK = 4e9
FEWEST_MOVES = 20  # For each product. A shorter walk is not worth starting.
MOST_WISHES = 1_000_000  # Indexing more would take long enough to break a time limit.
LONG_LINE = 30  # With more products a proof is rare, so most of the work goes into the plan.
MILP_AFTER = 1e9  # Steps. A line with few customers that is still open by then goes to the compact MILP,
MILP_NEEDS_SECONDS, MILP_NEEDS_STEPS = 10, 1e10  # if the limits leave room for its slow start.
STEPS_A_NODE = 5e7


class _Annealer:
    """Rounds of walks from the best plan, each round longer than the last."""

    def __init__(self, line: Line, sales: Sales, seed: int) -> None:
        self._line, self._seed, self._rounds = line, seed, count()
        independent = not line.ordered and len(sales) <= MOST_WISHES and never_sells_out(line, sales)
        self._wishes = wishes_of(line, sales) if independent else None
        self.shortest = FEWEST_MOVES * (6 * len(sales) if independent else 2 * line.values.size * len(line.sizes))

    def _walk(self) -> Walk:
        line = self._line
        if self._wishes is None:
            return partial(walk_by_replay, line, np.zeros((3, len(line.sizes)), np.int64))
        return partial(walk_by_fans, line, self._wishes, np.zeros((5, max(line.values.shape)), np.int64))

    def improve(self, search: BoxSearch[Box, Ints], budget: Budget, steps: float) -> float:
        """Spend about so many steps, and return the number spent."""
        quota, turn = min(min(steps, budget.steps_left) / len(HEATS), LONGEST_WALK), next(self._rounds)
        start, value = search.decision, search.value
        per_customer = max(value, search.bound / 2) / len(self._line.values)

        def task(lane: int, stop: Flag) -> Explored[Box, Ints]:
            random = np.random.default_rng([self._seed, turn, lane])
            return anneal(self._walk(), start, value, HEATS[lane] * per_customer, quota, random, stop)

        results = in_threads(task, range(len(HEATS)), budget)
        for result in results:
            search.merge(result)
        spent = sum(result.steps for result in results)
        budget.spend(spent)
        return spent


def _hand_to_milp(problem: Problem, search: BoxSearch[Box, Ints], budget: Budget) -> tuple[Ints, float]:
    """Spend the rest of the budget on the compact MILP, and keep the better plan and the better bound."""
    line, model = line_of(problem), compact.build_model(problem)
    answer = solve_model(model, budget, steps_a_node=STEPS_A_NODE)
    if answer.objective is not None:
        points = chosen_points(model, line)
        search.offer(revenue(line, points, *np.zeros((2, len(points)), np.int64)), points)
    return search.decision, min(search.bound, bound_in_coins(answer, line))


def search_boxes(problem: Problem, budget: Budget) -> tuple[Ints, float]:
    """The best points found, and a bound in coins."""
    line = line_of(problem)
    box, customers = whole_box(line), len(line.values)
    sales = affordable_sales(line, box)
    value = revenue(line, box[1], *np.zeros_like(box))
    branched = annealed = 0.0

    def stint(box: Box, bound: float, best: float, quota: float, stop: Flag) -> Explored[Box, Ints]:
        tolled = branched > TOLL_FREE_PASSES * STEPS_A_ROW * len(sales)
        return explore(line, sales, box, bound, best, quota, stop, tolled=tolled)

    search = BoxSearch(stint, value, box[1], slack=0.5)
    dearest = line.coins[np.arange(len(line.sizes)), box[1]]
    full_house = min(float(dearest @ line.stock) * (len(line.starts) - 1), dearest.max() * customers)
    search.add(full_house, Box(box, np.zeros(customers, np.float32)))

    shortest = max(FIRST_STINT, FEWEST_PASSES * STEPS_A_ROW * len(sales))
    at_once = max(2, ROWS_AT_ONCE // max(len(sales), 1))
    milp_fits = budget.time_limit >= MILP_NEEDS_SECONDS and budget.steps_left >= MILP_NEEDS_STEPS
    annealer: _Annealer | None = None
    fitted = False
    while not (search.finished or budget.exhausted()):
        # A round is about as long as all before it, so an easy problem is not held up by a long one.
        quota = max(shortest, min(branched / BOXES_A_ROUND, LONGEST_STINT))
        width = int(np.clip(branched / quota, 2, BOXES_A_ROUND))
        branched += search.advance(budget, width, quota, at_once=at_once)
        if search.finished or budget.exhausted():
            break
        budget.report(search.value * line.coin, search.bound * line.coin)
        if not fitted and branched > FITTING_PASSES * STEPS_A_ROW * len(sales):
            fitted = True
            search.cap(fitted_bound(line, box, sales, search.value, budget))
        if milp_fits and branched + annealed > MILP_AFTER and compact.suits(line):
            return _hand_to_milp(problem, search, budget)
        annealer = annealer or _Annealer(line, sales, budget.seed)
        hopeless = len(line.sizes) > LONG_LINE and relative_gap(search.value, search.bound) > 0.002
        # On a short line the best plan comes early, so annealing's share falls as the proof goes on.
        owed = (4 * branched if hopeless else 0.5 * branched**0.85 * FIRST_STINT**0.15) - annealed
        if owed >= max(annealer.shortest * len(HEATS), min(annealed / 2, LONGEST_WALK * len(HEATS))):
            annealed += annealer.improve(search, budget, owed)
    return search.decision, search.bound
