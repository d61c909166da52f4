import highspy
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings

from offerlab import InputError, NoPlanError, examples, pricing
from tests.helpers.pricing import assert_optimal, business_cases

AWKWARD = [
    ["Row A, aisle", "Row_A__aisle", "Größe [XL] + 5%"],
    [1, "1", 2.5],
    [("Hall", 1), ("Hall", 2), "e1: <= \\ \n" + "x" * 300],
    list(pd.date_range("2026-01-01", periods=3)),
]


def awkward(labels, scale=1):
    columns = pd.Index(labels, tupleize_cols=False)
    table = scale * pd.DataFrame([[9, 7, 4], [5, 8, 6], [6, 6, 5], [10, 3, 3]], index=list("aabb"), columns=columns)
    points = [scale * price for price in (2.5, 5, 7.25, 9)]
    return pricing.Problem(table, points, capacity=2, ordered=True, unit_cost=scale, competitors={labels[2]: 4 * scale})


def test_the_model_is_in_the_users_labels_and_money():
    problem = examples.five_customers()
    model = pricing.formulate(problem)
    assert isinstance(model, pyo.ConcreteModel)
    assert set(model.priced) == {(j, price) for j in ("Premium", "Standard") for price in range(0, 100, 5)}
    plan = pricing.solve(problem, model=model)
    read = [model.profit, model.priced["Premium", 75], model.price["Standard"], model.sold["Premium"]]
    assert [plan.profit, *map(pyo.value, read)] == pytest.approx([260, 260, 1, 55, 2])


@settings(max_examples=25)
@given(business_cases(products=3, customers=4))
def test_an_added_constraint_matches_enumeration(case):
    assume(case.price_lists())
    problem, j = case.problem(), case.ours[0]
    model, banned = pricing.formulate(problem), pricing.solve(problem).products["price"][j]
    model.ban = pyo.Constraint(expr=model.priced[j, banned] == 0)
    case.grids[j] = [price for price in case.grids[j] if price != banned]
    if case.price_lists():
        assert_optimal(case, pricing.solve(problem, model=model))
    else:
        with pytest.raises(NoPlanError, match=r"infeasible.*you added"):
            pricing.solve(problem, model=model)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("labels", AWKWARD)
def test_highs_reads_the_written_model_back(labels, suffix, tmp_path):
    problem, highs, path = awkward(labels), highspy.Highs(), str(tmp_path / f"model.{suffix}")
    model = pricing.formulate(problem)
    model.write(path)
    highs.silent()
    highs.readModel(path)
    highs.run()
    optimum = pricing.solve(problem, method="enumerate").profit
    assert highs.getInfo().objective_function_value == pytest.approx(optimum)
    assert (labels[0], 7.25) in model.priced
    assert pricing.solve(problem, model=model).profit == optimum


@pytest.mark.parametrize("scale", [1e-4, 1, 1e8])
def test_a_second_solver_proves_the_same_optimum(second_solver, scale):
    problem = awkward(AWKWARD[0], scale)
    for solver in ("highs", second_solver):
        plan = pricing.solve(problem, method="milp", solver=solver)
        assert (plan.profit, plan.status) == (pricing.solve(problem).profit, "optimal")


def test_the_size_limit_is_for_highs_alone(second_solver, monkeypatch):
    monkeypatch.setattr("offerlab.pricing.milp.MOST_VARIABLES", 10)
    problem = examples.five_customers()
    model = pricing.formulate(problem)
    model.priced["Premium", 70].fix(1)
    with pytest.raises(NoPlanError, match=r"too large.*another solver"):
        pricing.solve(problem, model=model)
    assert pricing.solve(problem, model=model, solver=second_solver).profit == 250  # Figure 4.1 of the thesis.


def test_misuse_is_named():
    problem = examples.five_customers()
    model = pricing.formulate(problem)
    with pytest.raises(InputError, match="another problem"):
        pricing.solve(problem.replace(unit_cost=5), model=model)
    with pytest.raises(InputError, match="method is 'tree'"):
        pricing.solve(problem, model=model, method="tree")
    with pytest.raises(InputError, match="'cbcc' was not found"):
        pricing.solve(problem, solver="cbcc")
    model.profit.expr = model.sold["Premium"]
    with pytest.raises(InputError, match="objective was changed"):
        pricing.solve(problem, model=model)


def test_a_model_whose_customers_were_freed_says_so():
    problem = examples.five_customers()
    model = pricing.formulate(problem)
    model.takes_the_best.deactivate()
    model.few = pyo.Constraint(expr=model.sold["Premium"] + model.sold["Standard"] <= 1)
    plan = pricing.solve(problem, model=model)
    assert plan.profit == pricing.evaluate(problem, plan.products["price"]).profit > 90
    assert "The model claims 90.00" in plan.cautions[-1]
