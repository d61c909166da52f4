import numpy as np
import pandas as pd
import pytest

from offerlab import InputError, demand

MEAN = pd.Series({"tea": 50.0, "cocoa": 2.5, "mate": 0.0})


@pytest.mark.parametrize("spread", [0, 0.2, 1.5])
def test_the_moments_are_those_of_poisson_counts_around_a_shared_level(spread):
    drawn = demand.draw_scenarios(MEAN, spread=spread, count=200_000)
    assert drawn.mean().to_dict() == pytest.approx(MEAN.to_dict(), rel=0.01)
    expected = np.diag(MEAN) + spread**2 * np.outer(MEAN, MEAN)
    assert drawn.cov().to_numpy() == pytest.approx(expected, rel=0.04, abs=0.1)


def test_the_seed_fixes_the_draw():
    first, again, other = (demand.draw_scenarios([3, 8], spread=0.3, seed=seed) for seed in (1, 1, 2))
    assert first.shape == (100, 2)
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("mean", "options", "message"),
    [
        ({"tea": -1}, {}, "mean, product 'tea', is -1"),
        (5, {}, "one number a product"),
        ([5], {"spread": 20}, "spread is 20"),
        ([5], {"count": 0}, "count is 0"),
        ([5], {"count": 10**9}, "at most 50,000,000"),
        ([5], {"seed": "a"}, "seed is the text"),
    ],
)
def test_bad_input_is_named(mean, options, message):
    with pytest.raises(InputError, match=message):
        demand.draw_scenarios(mean, **options)
