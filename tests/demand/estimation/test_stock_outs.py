import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import poisson

from offerlab import InputError, demand, examples

TRUE = pd.Series({"a": 40.0, "b": 25.0, "c": 15.0, "d": 10.0})
GROUPS = ["x", "x", "y", "y"]
KINDS = ["equal", "adjacent", "groups", "proportional"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("delta", [0, 0.35, 1])
def test_known_values_are_recovered(kind, delta):
    tables = examples.simulated_sales(TRUE, delta, kind=kind, groups=GROUPS, periods=5000)
    fit = demand.fit_substitution(*tables, kind=kind, groups=GROUPS)
    assert fit.delta == pytest.approx(delta, abs=0.02)
    assert fit.first_choice.to_dict() == pytest.approx(TRUE.to_dict(), rel=0.02)
    assert fit.delta_interval[0] <= fit.delta <= fit.delta_interval[1] < fit.delta_interval[0] + 0.04
    assert fit.substitution.sum(axis=1).to_numpy() == pytest.approx(fit.delta)


def test_the_fit_maximises_a_likelihood_written_out_cell_by_cell():
    sales, in_stock = (table.to_numpy() for table in examples.simulated_sales(TRUE, periods=15, stock_out_rate=0.3))

    def minus_log_likelihood(point):
        *d, delta = point
        cells = list(zip(*np.nonzero(in_stock), strict=True))
        gains = [sum(d[k] * d[j] / (sum(d) - d[k]) for k in range(4) if not in_stock[t, k]) for t, j in cells]
        means = [d[j] + delta * gain for (_, j), gain in zip(cells, gains, strict=True)]
        return -poisson.logpmf(sales[in_stock], means).sum()

    best = minimize(minus_log_likelihood, [*TRUE, 0.5], method="SLSQP", tol=1e-12)
    fit = demand.fit_substitution(sales, in_stock)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert [*fit.first_choice, fit.delta] == pytest.approx(best.x, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("basket", [1, 4])
def test_the_interval_covers_the_truth_also_when_shoppers_buy_several_units(basket):
    covered = 0
    for seed in range(150):
        sales, in_stock = examples.simulated_sales(TRUE, 0.5, periods=60, seed=seed)
        low, high = demand.fit_substitution(sales * basket, in_stock).delta_interval
        covered += low <= 0.5 <= high
    assert 135 <= covered < 150


def test_tables_are_matched_by_label_and_left_unchanged():
    sales, in_stock = examples.simulated_sales(TRUE)
    blanks, shuffled = sales.where(in_stock), in_stock.iloc[::-1, ::-1].astype(int)
    before = blanks.copy()
    assert demand.fit_substitution(blanks, shuffled).delta == demand.fit_substitution(sales, in_stock).delta
    pd.testing.assert_frame_equal(blanks, before)


@pytest.mark.parametrize("size", [1e-3, 1, 1e6])
def test_a_product_that_never_sells_has_no_demand_at_any_scale(size):
    sales = pd.DataFrame({"a": [100, 124], "b": [40, 0], "c": [0, 0]}) * size
    fit = demand.fit_substitution(sales, [[1, 1, 1], [1, 0, 1]])
    assert fit.first_choice.tolist() == pytest.approx([100 * size, 40 * size, 0], rel=1e-4)
    assert fit.delta == pytest.approx(0.6, abs=1e-4)


@pytest.mark.parametrize(
    ("sales", "in_stock", "message"),
    [
        ([[5, 3], [4, 2]], [[1, 1], [1, 1]], "no stock-outs to learn from"),
        ([[5, 3], [0, 0]], [[1, 1], [0, 0]], "no stock-outs to learn from"),
        ([[5, 0], [6, 0]], [[1, 1], [1, 0]], "no stock-outs to learn from"),
        ([[5, 0], [4, 0]], [[1, 0], [1, 0]], "product 1 is never in stock"),
        ([[50, 0], [0, 40]], [[1, 0], [0, 1]], "cannot tell substitution from first-choice demand"),
        ([[5, 3], [4, 2]], [[1, 1], [1, 0]], "period 1, product 1, is 2.0, but in_stock says"),
        ([[5, None], [4, 0]], [[1, 1], [1, 0]], "period 0, product 1, is empty, but it was in stock"),
        ([[5, 3], [4, 0]], [[1, 1], [1, "no"]], "period 1, product 1, is 'no'"),
        ([[5, 3], [4, 0]], [[1, 1], [1, None]], "period 1, product 1, is empty"),
        ([[5, -3], [4, 0]], [[1, 1], [1, 0]], "period 0, column 1, is -3"),
        ([[5, 3], [4, 0]], [[1, 1]], "shape"),
        ({"tea": [5], "cola": [3]}, {"tea": [1], "colas": [1]}, "Did you mean 'cola'"),
        ([], [], "sales is empty"),
    ],
)
def test_data_that_cannot_be_fitted_is_refused_with_the_cause(sales, in_stock, message):
    with pytest.raises(InputError, match=message):
        demand.fit_substitution(sales, in_stock)
