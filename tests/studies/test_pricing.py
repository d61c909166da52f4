import pytest

from offerlab import examples, pricing, studies


def test_methods_that_refuse_are_shown_as_such():
    table = studies.pricing_methods(examples.stadium(20, 80, 26), time_limit=0)
    assert table["status"].tolist() == ["no plan", "no plan", "no plan", "feasible"]


def test_theatre_fits_judge_the_fitted_prices_on_fresh_audiences():
    [row] = studies.theatre_fits([1], draws=1, fresh=3, workers=1).itertuples()
    assert (row.prices, row.claimed) == ("68/68/62/52", 46_808)
    fresh = examples.theatre(seed=1_000_000, audiences=3)
    assert row.earned == pytest.approx(pricing.evaluate(fresh, [68, 68, 62, 52]).profit)


def test_theatre_nights_replay_each_fresh_audience():
    takings = studies.pricing.theatre_nights({"Flat": 60, "Best": [68, 68, 62, 52]}, fresh=3)
    for night, table in enumerate(examples.theatre(seed=1_000_000, audiences=3).valuations):
        problem = examples.theatre().replace(valuations=table)
        assert takings.loc[night].tolist() == [pricing.evaluate(problem, p).profit for p in (60, [68, 68, 62, 52])]


def test_the_tree_is_left_out_where_it_does_not_apply():
    table = studies.pricing_methods(examples.five_customers().replace(unit_cost=10))
    assert table["status"].tolist() == ["optimal", "not applicable", "optimal", "optimal"]
