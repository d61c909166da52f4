"""The mixed logit as a MILP, for cases whose weights are tame enough for a solver's tolerances."""

import math
from typing import Any

import numpy as np

from ...core.limits import Budget
from ...core.solver import solve_model
from ..offered import Mask
from .mixture import Mixture

LIGHTEST, HEAVIEST = 1e-3, 1e3  # A product's weight, and a segment's total, against buying nothing.
MOST_CELLS = 5_000
CELLS_A_SECOND = 1_500  # How fast Pyomo builds the model and hands it over, on a slow machine.
TOLERANCE = 1e-7  # No tighter: at 1e-9, HiGHS cuts off the optimum of about one badly scaled case in a hundred.
SAFETY = 1 + 2e-7  # The bound is raised by more than that tolerance.


def suits(mixture: Mixture) -> bool:
    """Whether the model is small enough to build, and scaled well enough to trust its bound."""
    log_weights = mixture.log_weights
    tame = log_weights.min() >= math.log(LIGHTEST) and np.logaddexp.reduce(log_weights).max() <= math.log(HEAVIEST)
    return bool(tame and log_weights.size <= MOST_CELLS)


def _formulate(mixture: Mixture, unit: float) -> Any:
    """A product on offer is bought with chance weight × the chance of no purchase; the rows say so linearly."""
    import pyomo.environ as pyo

    weight = np.exp(mixture.log_weights)
    heaviest = np.sort(weight, axis=0)[::-1][: mixture.most].sum(axis=0)
    fewest_leave = 1 / (1 + heaviest)
    model = pyo.ConcreteModel()
    model.products, model.segments = (pyo.RangeSet(0, size - 1) for size in weight.shape)
    model.offer = pyo.Var(model.products, domain=pyo.Binary)
    model.buy = pyo.Var(model.products, model.segments, bounds=(0, 1))
    model.leave = pyo.Var(model.segments, bounds=lambda _, g: (fewest_leave[g], 1))

    @model.Objective(sense=pyo.maximize)
    def profit(m: Any) -> Any:
        return sum(mixture.shares[g] * mixture.margins[j] / unit * m.buy[j, g] for j, g in m.buy)

    @model.Constraint(model.segments)
    def everyone_chooses(m: Any, g: int) -> Any:
        return m.leave[g] + sum(m.buy[j, g] for j in m.products) == 1

    @model.Constraint(model.products, model.segments)
    def only_if_offered(m: Any, j: int, g: int) -> Any:
        return m.buy[j, g] <= weight[j, g] / (1 + weight[j, g]) * m.offer[j]

    @model.Constraint(model.products, model.segments)
    def at_most_in_proportion(m: Any, j: int, g: int) -> Any:
        return m.buy[j, g] <= weight[j, g] * (m.leave[g] - fewest_leave[g] * (1 - m.offer[j]))

    @model.Constraint(model.products, model.segments)
    def at_least_in_proportion(m: Any, j: int, g: int) -> Any:
        return m.buy[j, g] >= weight[j, g] * (m.leave[g] - (1 - m.offer[j]))

    @model.Constraint()
    def shelf_limit(m: Any) -> Any:
        return sum(m.offer.values()) <= mixture.most

    return model


def solve_milp(mixture: Mixture, best: Mask, bound: float, budget: Budget) -> tuple[Mask, float]:
    """Improve a set and a bound with HiGHS. Its bound counts only if no set that we know contradicts it."""
    unit = mixture.profit(best) / 100  # An objective near 100 keeps absolute tolerances small beside it.
    model = _formulate(mixture, unit)
    answer = solve_model(model, budget, mip_feasibility_tolerance=TOLERANCE)
    if answer.objective is not None:
        found = np.array([offer.value > 0.5 for offer in model.offer.values()])
        best = max(best, found, key=mixture.profit)
    claimed = answer.bound * unit * SAFETY
    return best, min(bound, claimed) if claimed >= mixture.profit(best) else bound
