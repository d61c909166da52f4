import pickle
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offerlab import InputError, pricing
from offerlab.core.links import obeys, propagate_among
from offerlab.core.money import millionths
from offerlab.core.rules import PriceRules, check_competitors

ABC = pd.Index(list("ABC"))


def rules_on(rules, grids=([10, 20, 30],) * 3, **options):
    sizes = np.array([len(points) for points in grids])
    grid = millionths([points + points[-1:] * (sizes.max() - len(points)) for points in grids])
    return PriceRules(rules, ABC, grid, sizes, **options)


def rule(own, other, **limits):
    return {"product": own, "other": other, **limits}


def keeps(row, prices):
    own, other = (Fraction(str(prices["ABC".index(row[side])])) for side in ("product", "other"))
    limits = {name: Fraction(str(row[name])) for name in row if name[0] == "m"}
    slack = {name: own - (other + x if "gap" in name else other * x) for name, x in limits.items()}
    return all(value >= 0 if "min" in name else value <= 0 for name, value in slack.items())


GAPS, RATIOS = st.sampled_from([-0.2, -0.1, 0, 0.1, 0.2]), st.sampled_from([0, 0.5, 1, 1.2, 3])
LIMITS = st.one_of(
    *(
        st.fixed_dictionaries({f"{end}_{kind}": x})
        for end in ("min", "max")
        for kind, x in [("gap", GAPS), ("ratio", RATIOS)]
    ),
    st.fixed_dictionaries({"min_gap": GAPS, "max_ratio": RATIOS}),
)
ROWS = st.builds(lambda pair, limits: rule(*pair[:2], **limits), st.permutations("ABC"), LIMITS)
GRID = st.sets(st.sampled_from([0, 0.1, 0.2, 0.3, 0.5, 0.6]), min_size=1).map(sorted)


@pytest.mark.slow
@settings(max_examples=200)
@given(st.lists(ROWS, max_size=3), st.tuples(GRID, GRID, GRID), st.booleans())
def test_the_box_is_the_hull_of_the_lists_that_keep_the_rules(rows, grids, ordered):
    rules, allowed = rules_on(rows, grids, ordered=ordered), []
    for points in product(*(range(len(grid)) for grid in grids)):
        prices = [grid[point] for grid, point in zip(grids, points, strict=True)]
        good = all(keeps(row, prices) for row in rows) and not (ordered and any(a < b for a, b in pairwise(prices)))
        assert obeys(rules.links, np.array(points)) == good == (not rules.broken(millionths(prices)))
        allowed += [points] * good
    if allowed:
        assert rules.whole_box().tolist() == [np.min(allowed, axis=0).tolist(), np.max(allowed, axis=0).tolist()]
    else:
        with pytest.raises(InputError, match="price points fit"):
            rules.whole_box()


def test_a_conflict_names_only_the_rows_at_fault():
    rows = [rule("C", "A", max_gap=0), rule("A", "B", min_gap=10), rule("B", "A", min_ratio=1)]
    with pytest.raises(InputError, match=r"conflict.*\n.*at least 10 more than 'B' .rules, row 1.\n.*row 2.\nLoosen"):
        rules_on(rows).whole_box()
    with pytest.raises(InputError, match=r"this rule:\n.*'A' must cost at least 25 less than 'B'"):
        rules_on([rule("A", "B", max_gap=-25)]).whole_box()


def test_a_rule_holds_only_between_products_on_sale():
    rules = rules_on([rule("A", "B", min_gap=25)])
    assert propagate_among(rules.links, np.zeros(3, int), np.full(3, 2), np.array([1, 0, 1]))
    assert not propagate_among(rules.links, np.zeros(3, int), np.full(3, 2), np.array([1, 1, 0]))
    assert rules.broken(millionths([10, np.nan, 10])) == ()


def test_binding_rules_and_grid_ends():
    rows = [rule("A", "B", max_gap=5), rule("B", "C", max_ratio=3)]
    rules = rules_on(rows, ([10, 20, 30], [10, 20, 30], [15]), competitors=["C"])
    assert rules.binding(millionths([20, 20, 15])) == ("'A' must cost at most 5 more than 'B' (rules, row 0)",)
    assert rules.binding(millionths([10, 30, 15])) == ()
    assert rules.at_grid_end(millionths([20, 30, 15])) == ("B",)


def test_the_order_skips_competitors():
    rules = rules_on(None, ([10, 20], [99], [20, 30]), ordered=True, competitors=["B"])
    assert rules.whole_box().tolist() == [[1, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([rule("A", "b", min_gap=1)], "row 0, column 'other', has the unknown product 'b'. Did you mean 'B'"),
        ([rule("A", "A", min_gap=1)], "with itself"),
        ([rule("A", "B", min_gaps=1)], "Did you mean 'min_gap'"),
        ([rule("A", "B", max_ratio=-1)], "row 0, column 'max_ratio', is -1"),
        ([rule("A", "B")], "sets no limit"),
        ([{"product": "A", "min_gap": 1}], "lacks the column 'other'"),
    ],
)
def test_bad_rules_are_named(rows, message):
    with pytest.raises(InputError, match=message):
        rules_on(rows)


def test_competitors_come_in_column_order_and_are_checked():
    assert list(check_competitors({"C": 5, "A": 2.5}, ABC).items()) == [("A", 2.5), ("C", 5)]
    assert check_competitors({}, ABC) is None
    for given_, message in [
        (["C"], "mapping"),
        ({"D": 1}, "unknown"),
        ({"C": -1}, "'C', is -1"),
        (dict.fromkeys(ABC, 1), "every"),
    ]:
        with pytest.raises(InputError, match=message):
            check_competitors(given_, ABC)


def test_rules_keep_their_row_labels_through_replace_and_pickling_until_the_rows_change():
    table = pd.DataFrame([rule("A", "B", min_gap=1), rule("B", "C", min_gap=1)], index=[7, 12])
    problem = pricing.Problem({"A": [5], "B": [4], "C": [3]}, range(1, 6), rules=table)

    def broken(problem):
        return [words.split(" (")[1] for words in pricing.evaluate(problem, [2, 2, 2]).broken_rules]

    for same in (problem, problem.replace(capacity=1).replace(capacity=2), pickle.loads(pickle.dumps(problem))):
        assert broken(same) == ["rules, row 7)", "rules, row 12)"]
    swapped = problem.rules[::-1].reset_index(drop=True)
    assert broken(problem.replace(rules=swapped)) == ["rules, row 0)", "rules, row 1)"]
    assert problem == problem.replace(rules=table.reset_index(drop=True))
