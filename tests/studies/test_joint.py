import pytest

from offerlab import InputError, examples, joint, studies


def test_allowing_more_products_never_lowers_the_profit():
    study = studies.line_length_study(2, customers=[100], max_products=[1, 2, 10], workers=1)
    assert study["proved"].all()
    assert (study["stocked"] <= study["max_products"]).all()
    profits = study.pivot(index="max_products", columns="draw", values="profit")
    assert (profits.diff().dropna() > 0).all(axis=None)
    assert profits.loc[10, 0] == pytest.approx(4951.950)


def test_more_price_points_are_sure_to_help_only_if_they_keep_the_old_ones():
    study = studies.price_grid_study(6, customers=[50], elasticity="low", workers=1)
    profits = study.pivot(index="draw", columns="prices", values="profit")
    assert study["proved"].all()
    assert (profits[10] >= profits[5]).all()
    assert (profits[5] < profits[3]).any()


def test_an_unproved_solve_says_so():
    row = studies.price_grid_study(1, customers=[300], prices=[10], work_limit=10, workers=1).iloc[0]
    assert not row["proved"]
    assert row["profit"] < 16511.35 < row["profit"] / (1 - row["gap"])


def test_fresh_customers_are_not_the_fitted_ones():
    row = studies.foresight_study(1, audiences=[1], fresh=200, workers=1).iloc[0]
    plan = joint.solve(examples.product_line()).products
    others = joint.evaluate(examples.product_line(audiences=200, seed=7), plan["price"], plan["stock"])
    assert row["fresh_profit"] == pytest.approx(others.profit, rel=0.02)
    assert row["fresh_profit"] < 0.95 * row["profit"]


def test_a_study_needs_a_draw():
    with pytest.raises(InputError, match="draws is 0"):
        studies.foresight_study(0)


def test_a_line_length_that_reuses_an_optimum_has_the_profit_of_its_own_solve():
    study = studies.line_length_study(1, customers=[100], max_products=[5, 3, 10, 4], workers=1)
    alone = [joint.solve(examples.product_line(max_products=length)).profit for length in (5, 3, 10, 4)]
    assert study["max_products"].tolist() == [5, 3, 10, 4]
    assert study["profit"].tolist() == pytest.approx(alone)
