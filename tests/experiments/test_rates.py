import numpy as np
import pytest
import scipy.stats
from made_up_curves import POINTS, power_laws, rows_of

import lbmd_spiel as lb
from lbmd_spiel._experiments.comparing.statistics import mean_interval


def rate_of(*arguments, **options):
    (rate,) = lb.Comparison(rows_of(*arguments, **options)).rates
    return rate


@pytest.mark.parametrize("seeds", [2, 3, 5, 20])
def test_a_rate_is_the_mean_least_squares_slope_with_students_interval(seeds):
    scores = POINTS**-0.25 * np.random.default_rng(seeds).lognormal(0, 0.3, (seeds, 5))
    slopes = [scipy.stats.linregress(np.log(POINTS[2:]), np.log(y[2:])).slope for y in scores]
    low, high = scipy.stats.ttest_1samp(slopes, 0).confidence_interval()
    rate = rate_of(scores)
    assert rate["slope"] == pytest.approx(np.mean(slopes))
    assert [rate["low"], rate["high"]] == pytest.approx([low, high], abs=0.015 * (high - low))
    assert rate == rate_of(scores) and (rate["seeds"], rate["note"]) == (seeds, "")


@pytest.mark.parametrize("seeds", [2, 3, 5])
def test_the_interval_holds_the_truth_95_times_in_100(seeds):
    low, high = mean_interval(np.random.default_rng(1).normal(-0.25, 0.1, (seeds, 1500)))
    assert np.mean((low < -0.25) & (high > -0.25)) == pytest.approx(0.95, abs=0.017)  # 3 errors


@pytest.mark.parametrize(
    ("points", "fitted"),
    [
        (POINTS, (10**5, 10**7)),
        ([1000, 3200, 10_000, 32_000, 100_000, 320_000, 1_000_000], (32_000, 1_000_000)),
        ([1000, 3200, 10_000], (1000, 10_000)),
        ([100, 1000, 2000], (100, 2000)),
        ([1000, 2000], (1000, 2000)),
    ],
)
def test_the_default_range_is_the_later_half_and_at_least_a_decade(points, fitted):
    rate = rate_of([np.maximum(points, fitted[0]) ** -0.5], points)
    assert (rate["first"], rate["last"]) == fitted and rate["slope"] == pytest.approx(-0.5)


def test_each_kind_of_budget_has_its_own_range():
    bent = [np.minimum(POINTS, 1e5) ** -0.5]
    whole = lb.Comparison(rows_of(bent) + rows_of(bent, algorithm="cfr", feedback="full"))
    early = whole.refit(fit_episodes=(0, 1e5))
    both = early.refit(fit_iterations=(1e3, 1e4))
    for comparison, slopes in (whole, [0, 0]), (early, [-0.5, 0]), (both, [-0.5, -0.5]):
        assert [rate["slope"] for rate in comparison.rates] == pytest.approx(slopes)
    assert "1,000 to 100,000 trajectories" in both.table()
    assert "1,000 to 10,000 iterations" in both.table()
    assert whole.refit(fit_episodes=(1, 9)).rates[0]["note"] == "fewer than 2 points"


def test_a_count_that_misses_its_budget_stays_in_the_range():
    points = POINTS * np.array([[0.9, 0.9, 1, 1.1, 1], [0.92, 0.94, 1, 1.05, 1]])
    rows = rows_of(points**-0.5, points.round(), feedback="sampled traversal")
    (rate,) = lb.Comparison(rows).refit(fit_episodes=(1e4, 1e6)).rates
    assert (rate["first"], rate["last"]) == (9200, 1_075_000)
    assert rate["slope"] == pytest.approx(-0.5)


@pytest.mark.parametrize(
    ("slopes", "feedback", "note"),
    [
        ([-1.0], "bandit", "one seed"),
        ([-1.0], "full", "deterministic"),
        ([-1.0] * 3, "bandit", "the same on every seed"),
    ],
)
def test_without_randomness_there_is_no_interval(slopes, feedback, note):
    comparison = lb.Comparison(rows_of(power_laws(*slopes), feedback=feedback))
    (rate,) = comparison.rates
    assert (rate["slope"], rate["low"], rate["high"]) == (pytest.approx(-1), None, None)
    assert comparison.table().splitlines()[-1].split()[2:4] == ["-1.000", "-"]
    assert rate["note"] == note


@pytest.mark.parametrize(("last", "payoff"), [(0, 1), (3e-16, 1), (3e-16, None), (1e-7, 1e9)])
def test_a_score_at_rounding_error_has_no_slope(last, payoff):
    scores = np.array(power_laws(-0.2, -0.3))
    scores[1, -1] = last
    comparison = lb.Comparison(rows_of(scores, largest_payoff=payoff))
    assert comparison.rates[0]["slope"] is None and "rounding error" in comparison.table()
    assert comparison.refit(fit_episodes=(1, 1e6)).rates[0]["slope"] == pytest.approx(-0.25)


def test_tiny_payoffs_are_not_rounding_error():
    rate = rate_of(1e-15 * np.array(power_laws(-0.5)), largest_payoff=1e-15)
    assert rate["slope"] == pytest.approx(-0.5)


@pytest.mark.parametrize("span", [(1e6, 1e4), 1e4, (1, 2, 3), ("a", "b")])
def test_a_bad_range_is_refused_before_any_work(span, tmp_path):
    with pytest.raises(lb.InputError, match="fit_episodes must be"):
        lb.compare(["kuhn_poker"], fit_episodes=span, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
