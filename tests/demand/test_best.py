import json
from decimal import Decimal, localcontext
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offerlab import InputError, demand
from offerlab.core.limits import Budget, watching
from offerlab.core.solver import Answer
from offerlab.demand.search import milp
from offerlab.demand.search.mixture import build_mixture
from offerlab.demand.search.tree import branch_and_bound

TAME = st.sampled_from([-3, -1, 0, 0, 0.5, 1, 4])
WILD = TAME | st.sampled_from([-900, -30, 20, 45, 800, 801, 1e5])


@st.composite
def instances(draw, utility, segments=(1, 4)):
    products, count = draw(st.integers(1, 7)), draw(st.integers(*segments))

    def several(values, size):
        return draw(st.lists(values, min_size=size, max_size=size))

    sizes = np.array([draw(st.integers(1, 4)), *several(st.integers(0, 4), count - 1)])
    model = demand.Logit(
        [several(utility, products) for _ in range(count)],
        no_purchase_utility=several(utility, count),
        scale=draw(st.sampled_from([1, 2])),
        shares=sizes / sizes.sum(),
    )
    margins = np.array(several(st.sampled_from([-2, 0, 1, 1, 2, 3.5, 4, 10]), products), dtype=float)
    return model, margins, draw(st.none() | st.integers(0, products + 1))


def enumerated(model, margins, most):
    """What every allowed set earns, in decimal arithmetic, which does not overflow."""
    size, profits = len(margins), {}
    with localcontext(prec=40):
        rows = np.column_stack([model.utilities, model.no_purchase_utility]) / model.scale
        weights = [[Decimal(u).exp() for u in row] for row in rows]
        for count in range(size + 1 if most is None else most + 1):
            for chosen in combinations(range(size), count):
                profits[chosen] = sum(
                    share * float(sum(Decimal(margins[j]) * w[j] for j in chosen) / (w[-1] + sum(w[j] for j in chosen)))
                    for share, w in zip(model.shares, weights, strict=True)
                )
    return profits


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-300)


def random_case(seed, products, segments):
    random = np.random.default_rng(seed)
    margins = random.uniform(1, 10, products)
    return demand.Logit(random.normal(1 - margins / 2, 2, (segments, products)).clip(-6, 5)), margins


@pytest.mark.filterwarnings("error")
@settings(max_examples=250)
@given(instances(TAME) | instances(WILD) | instances(WILD, (1, 1)))
def test_the_plan_matches_enumeration(instance):
    model, margins, most = instance
    profits = enumerated(*instance)
    plan = demand.best_assortment(model, margins, max_products=most)
    assert plan.profit == close(profits[tuple(np.flatnonzero(plan.products["offered"]))])
    assert plan.profit == close(max(profits.values()))
    assert plan.bound == close(plan.profit)
    assert plan.status == "optimal"


@settings(max_examples=200)
@given(instances(TAME, (2, 4)) | instances(WILD, (2, 4)), st.sampled_from([0, 0.2, 0.5, None]))
def test_the_tree_alone_bounds_the_optimum_wherever_it_stops(instance, work):
    model, margins, most = instance
    mixture = build_mixture(model, margins, np.inf if most is None else most)
    optimum = max(enumerated(*instance).values())
    if mixture.most:
        best, bound = branch_and_bound(mixture, np.zeros(len(mixture.margins), bool), 10, Budget(None, work))
        assert bound >= optimum * (1 - 1e-9) - 1e-300
        assert best.sum() <= mixture.most
        assert work is not None or mixture.profit(best) == close(optimum)
    else:
        assert optimum == 0


@pytest.mark.parametrize("most", [None, 3])
@pytest.mark.parametrize("seed", range(4))
def test_the_milp_alone_proves_the_optimum(seed, most):
    model, margins = random_case(seed, 9, 3)
    mixture = build_mixture(model, margins, most or np.inf)
    optimum = max(enumerated(model, margins, most).values())
    assert milp.suits(mixture)
    best, bound = milp.solve_milp(mixture, np.arange(9) == 8, np.inf, Budget(None, None))
    assert mixture.profit(best) == close(optimum)
    assert optimum <= bound <= optimum * (1 + 1e-6)


def test_the_milp_closes_a_gap_that_the_tree_leaves(monkeypatch):
    monkeypatch.setattr("offerlab.demand.best.TREE_FIRST", 0)
    model, margins = random_case(1, 9, 4)
    plan = demand.best_assortment(model, margins, max_products=3)
    assert plan.status == "optimal"
    assert plan.profit == close(max(enumerated(model, margins, 3).values()))


@pytest.mark.slow
def test_the_milp_bound_holds_at_the_edge_of_the_weights_it_accepts():
    for seed in range(40):
        random = np.random.default_rng(seed)
        utilities = random.choice([-6.9, -4, 0, 2, 4.7], (3, 8)) + random.uniform(0, 0.1, (3, 8))
        model, margins, most = demand.Logit(utilities), 10 ** random.uniform(-1, 3, 8), [3, 8][seed % 2]
        mixture = build_mixture(model, margins, most)
        assert milp.suits(mixture)
        _, bound = milp.solve_milp(mixture, np.arange(8) == 0, np.inf, Budget(None, None))
        assert max(enumerated(model, margins, most).values()) <= bound < np.inf


@pytest.mark.parametrize("seed", [73, 81, 169])
def test_the_milp_bound_holds_where_a_tighter_tolerance_breaks_it(seed):
    random = np.random.default_rng(seed)
    shape = (random.integers(10, 24), random.integers(2, 7))[::-1]
    draws = random.uniform(-9.2, 7.5, shape), random.choice([-9.2, -4, 0, 6.5], shape), random.normal(0, 3, shape)
    margins = 10 ** random.uniform(0, 1, shape[1])
    model = demand.Logit(draws[seed % 3], shares=random.dirichlet(np.full(shape[0], 0.5)))
    mixture, start = (
        build_mixture(model, margins, 7 if seed == 73 else 4 if seed == 81 else 99),
        np.arange(shape[1]) == 0,
    )
    _, optimum = branch_and_bound(mixture, start, np.inf, Budget(None, None))
    assert optimum <= milp.solve_milp(mixture, start, np.inf, Budget(None, None))[1] < np.inf


@pytest.mark.parametrize("utility", [-7, 7])
def test_the_milp_is_not_trusted_with_extreme_weights(utility):
    assert not milp.suits(build_mixture(demand.Logit([[0, utility], [1, 0]]), np.array([2.0, 1.0]), 2))


def test_a_milp_bound_below_a_known_profit_is_discarded(monkeypatch):
    mixture = build_mixture(*random_case(0, 5, 2), 5)
    monkeypatch.setattr(milp, "solve_model", lambda *_, **__: Answer(None, 99.0))
    assert milp.solve_milp(mixture, np.ones(5, bool), 10.0, Budget(None, None))[1] == 10


def test_max_products_means_at_most():
    plan = demand.best_assortment(demand.Logit([0, 0, 0]), [10, 1, 1], max_products=2)
    assert plan.products["offered"].tolist() == [True, False, False]
    assert (plan.profit, plan.breakdown.sum(), plan.status) == (close(5), close(5), "optimal")


def test_margins_are_matched_by_label():
    plan = demand.best_assortment(demand.Logit({"a": 0, "b": 0}), {"b": 10, "a": 1})
    assert plan.products["offered"].to_dict() == {"a": False, "b": True}


@pytest.mark.parametrize("most", [None, 100])
def test_ten_thousand_products_meet_the_condition_for_an_optimum(most):
    model, margins = random_case(0, 10_000, 1)
    plan = demand.best_assortment(model, margins, max_products=most, time_limit=0)
    gains = np.sort(np.exp(model.utilities.iloc[0]) * (margins - plan.profit).clip(0))[::-1]
    assert gains[:most].sum() == pytest.approx(plan.profit, rel=1e-9)
    assert plan.status == "optimal"


@pytest.mark.parametrize("most", [None, 3])
@pytest.mark.parametrize("limits", [{"time_limit": 0}, {"work_limit": 0}, {"work_limit": 3}, {"work_limit": 12}])
def test_a_solve_cut_short_has_a_plan_and_a_valid_bound(limits, most):
    model, margins = random_case(1, 9, 4)
    plan = demand.best_assortment(model, margins, max_products=most, **limits)
    assert 0 < plan.profit <= max(enumerated(model, margins, most).values()) * (1 + 1e-12) < plan.bound
    assert plan.products["offered"].sum() <= (most or 9)
    assert plan.status == "feasible"


def test_a_work_limit_gives_the_same_plan_and_never_asks_the_clock():
    model, margins = random_case(2, 150, 10)
    with watching() as watch:
        first, second = (demand.best_assortment(model, margins, time_limit=None, work_limit=150) for _ in range(2))
    assert first.products.equals(second.products)
    assert first.bound == second.bound
    assert not watch.clock_stopped


@pytest.mark.slow
def test_every_public_optimum_is_reached_and_bounded(data):
    for case in json.loads((data / "mixed_logit" / "instances.json").read_text()):
        outside = np.log(case["no_purchase_weights"])
        model = demand.Logit(np.log(case["weights"]), no_purchase_utility=outside, shares=case["shares"])
        plan = demand.best_assortment(model, case["prices"], time_limit=None, work_limit=800)
        assert plan.profit >= 0.999 * case["optimum"], case["name"]
        assert plan.bound >= case["optimum"] - 1e-8, case["name"]


@pytest.mark.parametrize(
    ("margins", "options", "message"),
    [
        ([1], {}, "margins has 1 values for 2 products"),
        ([1, None], {}, "margins, product 1, is empty"),
        ([1, 2], {"max_products": -1}, "max_products is -1"),
        ([1, 2], {"max_products": 1.5}, "whole number"),
        ([1, 2], {"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_arguments_are_named(margins, options, message):
    with pytest.raises(InputError, match=message):
        demand.best_assortment(demand.Logit([0, 0]), margins, **options)


def test_bare_utilities_are_not_a_model():
    with pytest.raises(InputError, match=r"Give a demand\.Logit"):
        demand.best_assortment([0, 0], [1, 1])
