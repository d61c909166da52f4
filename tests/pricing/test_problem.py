import pickle

import numpy as np
import pandas as pd
import pytest

from offerlab import InputError, pricing

TABLE = pd.DataFrame({"Stalls": [72.0, 66], "Balcony": [69.0, None]}, index=["Ana", "Bo"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"valuations": TABLE.assign(Balcony=[69, "n/a"])},
            "row 'Bo', column 'Balcony', is the text 'n/a'. Use a number",
        ),
        ({"valuations": TABLE.assign(Stalls=[np.inf, 2e9])}, "(?s)row 'Ana', column 'Stalls', is inf.*row 'Bo'"),
        ({"valuations": TABLE.assign(Stalls=[True, False])}, "column 'Stalls', is True"),
        ({"valuations": TABLE.set_axis(["A", "A"], axis=1)}, "product 'A' appears more than once"),
        ({"valuations": [[1, 2], [3]]}, "row 1, has 1 cells, but row 0 has 2"),
        ({"valuations": [1, 2]}, "not a table"),
        ({"valuations": "bids.csv"}, "not a table"),
        ({"valuations": TABLE.iloc[:0]}, "at least one customer"),
        ({"valuations": []}, "at least one customer"),
        ({"valuations": [TABLE, TABLE[["Stalls"]]]}, "audience 1 has nothing for product 'Balcony'"),
        ({"capacity": [1, -1]}, "capacity, product 'Balcony', is -1. Use a whole number of 0 or more"),
        ({"capacity": {"Stalls": 1.5, "Balcony": 1}}, "product 'Stalls', is 1.5"),
        ({"capacity": {"Stals": 1, "Balcony": 1}}, "unknown product 'Stals'. Did you mean 'Stalls'"),
        ({"capacity": {"Stalls": 1}}, "nothing for product 'Balcony'"),
        ({"capacity": [1, 2, 3]}, "3 values for 2 products"),
        ({"price_points": []}, "price_points is empty"),
        ({"price_points": 10}, "Give a list of prices"),
        ({"price_points": [10, -5]}, "position 1, is -5"),
        ({"price_points": {"Stalls": [10], "Balcony": []}}, "product 'Balcony' is empty"),
        (
            {"price_points": {"Stalls": [10], "Balcony": [20]}, "ordered": True},
            "'Balcony' must cost no more than 'Stalls'",
        ),
        ({"ordered": "no"}, "ordered is 'no'"),
        ({"unit_cost": [1, "two"]}, "unit_cost, product 'Balcony', is the text 'two'"),
        ({"unit_cost": {"Stalls": 1}}, "unit_cost has nothing for product 'Balcony'"),
        ({"weights": [1]}, "weights has 1 values for 2 rows"),
        ({"weights": [1, -1]}, "weights, row 'Bo', is -1"),
        ({"weights": [1, None]}, "weights, row 'Bo', is empty"),
        ({"weights": [0, 0]}, "0 in every row"),
        ({"weights": "weight"}, "weights is a str"),
        ({"weights": pd.Series([1, 2])}, "weights is labelled 0, 1, but the rows of valuations are 'Ana', 'Bo'"),
        ({"valuations": [TABLE] * 3, "weights": [[1, 1]] * 2}, "2 lists for 3 audiences"),
        ({"competitors": {"Balcon": 5}}, "unknown product 'Balcon'"),
        ({"rules": [{"product": "Stalls", "other": "Box", "min_gap": 1}]}, "row 0, column 'other'"),
        ({"rules": [{"product": "Stalls", "other": "Balcony", "min_gap": 11}]}, "(?s)No price points fit.*row 0"),
    ],
)
def test_bad_input_names_the_place(changes, message):
    with pytest.raises(InputError, match=message):
        pricing.Problem(**{"valuations": TABLE, "price_points": [10, 20], **changes})


def test_a_problem_is_immutable_and_leaves_the_callers_table_alone():
    table = TABLE.copy()
    problem = pricing.Problem(table, [60], capacity=1)
    pd.testing.assert_frame_equal(table, TABLE)
    table.iloc[0, 0] = 0
    copy = problem.valuations
    copy.iloc[0, 0] = 0
    problem.price_points["Stalls"] = (1,)
    assert problem == pricing.Problem(TABLE, [60], capacity=1)
    with pytest.raises(AttributeError, match=r"replace\(capacity="):
        problem.capacity = 3


def test_problems_compare_by_value():
    problem = pricing.Problem(TABLE, [20, 10, 10], capacity={"Balcony": 2, "Stalls": 1})
    twin = pricing.Problem(TABLE, {"Balcony": [10, 20], "Stalls": np.array([10, 20])}, capacity=[1, 2])
    assert problem == twin == pickle.loads(pickle.dumps(problem))
    assert hash(problem) == hash(twin)
    for change in ({"capacity": 2}, {"ordered": True}, {"valuations": TABLE.fillna(0)}, {"price_points": [10]}):
        assert problem != problem.replace(**change)


def test_audiences_are_matched_by_label():
    problem = pricing.Problem([TABLE, TABLE[["Balcony", "Stalls"]].iloc[:1]], [70])
    assert pricing.evaluate(problem, 70).products["sold"].to_dict() == {"Stalls": 0.5 + 0.5, "Balcony": 0}


def test_only_a_pricing_problem_is_solved():
    with pytest.raises(InputError, match=r"offerlab\.pricing\.Problem"):
        pricing.solve(TABLE)
