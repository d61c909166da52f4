import highspy
import pandas as pd
import pyomo.environ as pyo
import pytest

from offerlab import InputError, NoPlanError, examples, joint
from offerlab.joint import milp

SHOP = examples.small_shop()


def test_the_model_is_in_the_users_labels_and_money():
    model = joint.formulate(SHOP)
    plan = joint.solve(SHOP, model=model)
    assert list(model.priced) == [(label, price) for label in ("Canvas", "Leather") for price in (20, 30, 40)]
    assert (pyo.value(model.profit), model.priced["Canvas", 20].value) == pytest.approx((plan.profit, 1))
    assert (plan.profit, plan.status) == (65, "optimal")


def test_an_added_constraint_gives_the_best_plan_that_keeps_it():
    model = joint.formulate(SHOP)
    model.full_shelf = pyo.Constraint(expr=model.stock["Canvas"] >= 4)
    plan = joint.solve(SHOP, model=model)
    decisions = [([a, b], [k, n]) for a in (20, 30, 40) for b in (20, 30, 40) for k in (4, 5) for n in range(6)]
    best = max(joint.evaluate(SHOP, *decision).profit for decision in decisions)
    assert (plan.profit, plan.bound) == pytest.approx((best, best))
    assert best < 65


def test_a_selected_product_is_really_stocked():
    problem = SHOP.replace(max_products=1)
    model = joint.formulate(problem)
    model.selected["Canvas"].fix(1)
    assert (joint.solve(problem, model=model).products["stock"] > 0).tolist() == [True, False]


def test_a_plan_that_real_customers_would_not_follow_is_not_called_optimal():
    model = joint.formulate(SHOP)
    model.buy_the_best.deactivate()
    plan = joint.solve(SHOP, model=model)
    assert plan.status == "feasible"
    assert plan.profit <= 65 < plan.bound


def test_an_infeasible_edit_another_problem_and_a_changed_objective_are_told_apart():
    model = joint.formulate(SHOP)
    with pytest.raises(InputError, match="another problem"):
        joint.solve(SHOP.replace(space=4), model=model)
    model.impossible = pyo.Constraint(expr=model.stock["Canvas"] <= -1)
    with pytest.raises(NoPlanError, match="infeasible"):
        joint.solve(SHOP, model=model)
    model.profit.expr += model.stock["Canvas"]
    with pytest.raises(InputError, match="objective was changed"):
        joint.solve(SHOP, model=model)


def test_a_second_solver_agrees_and_is_free_of_our_size_limit(second_solver, monkeypatch):
    problem = SHOP.replace(space=7, rules=[{"product": "Leather", "other": "Canvas", "max_gap": 10}])
    monkeypatch.setattr(milp, "MOST_OPTIONS", 1)
    plan = joint.solve(problem, solver=second_solver)
    assert (plan.status, plan.profit) == ("optimal", pytest.approx(joint.solve(problem).profit))
    with pytest.raises(NoPlanError, match="too large"):
        joint.solve(problem, model=joint.formulate(problem))


def test_a_missing_solver_is_named():
    with pytest.raises(InputError, match="'no_such_solver' was not found"):
        joint.solve(SHOP, solver="no_such_solver")


@pytest.mark.parametrize("labels", [["a b", "a_b"], ["Crème: 50% [new]", "<= 1e5\n*"], [1, "1"], [("a", 1), ("a", 2)]])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_files_read_back_to_the_same_optimum_whatever_the_labels(tmp_path, labels, suffix):
    columns = pd.Index(labels, dtype=object, tupleize_cols=False)
    problem = joint.Problem(
        SHOP.valuations.set_axis(columns, axis=1), [20, 30, 40], SHOP.products.to_dict("list"), space=7
    )
    model, path, highs = joint.formulate(problem), str(tmp_path / f"shop.{suffix}"), highspy.Highs()
    model.write(path)
    highs.setOptionValue("output_flag", False)
    highs.readModel(path)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(56)
    assert joint.solve(problem, model=model).profit == pytest.approx(56)
    assert model.priced[labels[1], 40].value == pytest.approx(1)


@pytest.mark.parametrize("scale", [1e-4, 1e7])
def test_the_unit_of_money_does_not_matter(scale):
    costs = SHOP.products.drop(columns="size") * scale
    problem = joint.Problem(SHOP.valuations * scale, [20 * scale, 30 * scale, 40 * scale], costs, budget=56 * scale)
    plan = joint.solve(problem, method="milp")
    assert (plan.status, plan.profit) == ("optimal", pytest.approx(56 * scale))
