"""Claims about seeded random inputs. The default run takes a sample; `-m slow` takes them all."""

import pytest

from . import trials

CLAIMS = [  # the trial, its sample size, its full size, and the failures allowed at full size
    (trials.matches_exhaustive_search, 8, 200, 1),
    (trials.proves_maximal_degree, 20, 300, 3),
    (trials.infers_degree, 18, 200, 4),
    (trials.proves_global_minimum, 20, 100, 10),
    (trials.finds_factors, 21, 100, 2),
    (trials.cancels_the_planted_factor, 200, 1000, 0),
    (trials.keeps_a_filters_poles_simple, 10, len(trials.FILTERS), 0),
    (trials.cancels_nothing_in_a_filter, 10, len(trials.FILTERS), 0),
    (trials.keeps_ill_conditioned_roots_simple, 4, 60, 0),
    (trials.finds_rounded_multiplicities, 10, 200, 1),
    (trials.finds_noisy_multiplicities, 4, 160, 2),
]


@pytest.mark.filterwarnings("ignore::sympy_agcd.ScalingWarning")
@pytest.mark.parametrize(
    "trial, count, allowed",
    [(trial, sample, 0) for trial, sample, _, _ in CLAIMS]
    + [
        pytest.param(trial, full, allowed, marks=pytest.mark.slow)
        for trial, _, full, allowed in CLAIMS
    ],
)
def test_the_claim_holds(trial, count, allowed):
    failures = [seed for seed in range(count) if not trial(seed)]
    assert len(failures) <= allowed, failures
