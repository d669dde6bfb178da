"""Each further source of starts, on an input whose answer is worse without it."""

import numpy as np
import pytest
from scipy import signal
from sympy.abc import x, y

from sympy_agcd import (
    approx_apart,
    approx_cancel,
    approx_decompose,
    approx_factor,
    approx_lcm,
    approx_sqf,
    nearest_singular,
)
from sympy_agcd._polynomials.operations.decompose import chain_search, inner_components
from sympy_agcd._polynomials.operations.factor import factor_search, peeling
from sympy_agcd._polynomials.operations.factor.splitting import Splitter
from sympy_agcd._polynomials.operations.fractions import factored_parts
from sympy_agcd._polynomials.operations.gcd.common_factor import Gcd
from sympy_agcd._polynomials.operations.gcd.degree_search import DegreeLevels
from sympy_agcd._polynomials.operations.lcm import piece_search
from sympy_agcd._polynomials.search.repetition import multiplicity_search
from sympy_agcd._polynomials.search.repetition.regrouping import Grouping
from sympy_agcd._polynomials.search.starts.root_starts import RootStarts

from .. import planted, trials

pytestmark = pytest.mark.filterwarnings("ignore::sympy_agcd.AgcdWarning")


def nothing(*_):
    return []


def numbers(text):
    return [float(each) for each in text.split()]


def far_from_singular(seed, size, **options):
    f = planted.as_poly(planted.random_array(np.random.default_rng(seed), size))
    return nearest_singular(f, weights="absolute", **options).distance


def three_fourfold_roots():
    f = numbers(
        """1.0000747243399797 8.277883018542129 26.820058617279486 41.12586157641147
        20.206481913809064 -66.98050165831786 -314.94272724754245 -758.738676172043
        -905.8651759898993 35.371334232293414 1828.8194902664945 2957.2706213613355
        2473.0042762654493 1134.4407418632945 163.51641412179626 -126.1229831157687
        -93.2900476854413 -32.35448632227043 -7.144164906562772 -1.0766759774643149
        -0.11176323734029411 -0.00773923996334342 -0.0003257832790743574 -6.401429676404678e-06"""
    )
    return nearest_singular(f, multiplicity=4, tol=9.2e-4, weights="scaled", snap=False).distance


def distinct_factors_in_two_variables():
    f = np.poly([1.967] * 3 + [2.080] * 3)
    errors = np.random.default_rng(0).normal(0, 1e-4, len(f))
    noisy = sum(c * x ** (6 - i) * y**i for i, c in enumerate(f * (1 + errors)))
    result = approx_sqf(noisy, tol=2 * np.linalg.norm(errors), weights="coefficientwise")
    return sum(p.total_degree() for p, _ in result.factors)


def two_factors_of_a_noisy_square():
    random = np.random.default_rng(13)
    p, _ = (planted.random_array(random, degree, 2) for degree in (2, 1))
    problem = planted.with_noise(random, [planted.multiply(p, p)], [], 1e-3)
    return approx_factor(*problem.polys, parts=2).distance


def order_of_a_narrow_filter():
    halves = tuple(np.convolve(f, [1, 0.4]) for f in signal.butter(8, 0.01, "high"))
    return 9 - approx_cancel(halves).degree


def distinct_poles_after_a_cancellation():
    top, bottom = [-0.7792, -0.9875], [1, 9.435, 28.19, 28.52, 8.09, 0.7768, 0.0161]
    result = approx_apart((top, bottom), tol=5e-4, weights="scaled", snap=False)
    return result.value.as_numer_denom()[1].as_poly().sqf_part().degree()


def lcm_of_three():
    polys = (
        "1.001295 -0.5997471 -2.28756 2.42675 -0.2828865 -0.3725926 0.09954971",
        "0.9995166 -2.478118 0.7744503 0.5503803 -0.2210278",
        "1.000782 -3.715665 3.786418 -0.006000095 -1.555778 0.4107856 0.1480227 -0.05036685",
    )
    return approx_lcm(*map(numbers, polys), tol=0.01, weights="scaled", snap=False).lcm.degree()


def lcm_of_four():
    polys = (
        "1 2.759 -0.3549 -8.314 -10.34 -4.585 0.05685 0.6326 0.1283 -0.01412 -0.004461",
        "1 3.319 -1.349 -15.06 -12.33 11.37 18.68 4.633 -3.091 -1.359 0.0456 0.04859",
        "1 2.062 -1.215 -3.308 -0.2914 0.9117 0.0914 -0.07348",
        "1 2.717 2.542 0.8465 -0.07281 -0.098 -0.01458",
    )
    return approx_lcm(*map(numbers, polys), tol=5.1e-4, weights="relative", snap=False).lcm.degree()


def product(seed, degrees, noise):
    problem = planted.factored(seed, degrees, noise, variables=2)
    return approx_factor(*problem.polys, parts=len(degrees)).distance


def mean_degree_of_factors():
    random = np.random.default_rng(1)
    p, q = (planted.random_array(random, 1, 2) for _ in range(2))
    problem = planted.with_noise(random, [planted.multiply(p, p, p, q, q)], [], 1e-2)
    return 5 / sum(m for _, m in approx_factor(*problem.polys, tol=0.02).factors)


def two_components_of_real_roots():
    f = numbers(
        """1.00709 -16.33369 113.2473 -372.4035 363.2237 1719.932 -6648.072 6607.727 12369.22
        -41383.98 31199.07 42494.63 -103085.7 57931.14 50805.07 -92455.08 47459.37 3900.132
        -12293.72 2942.644 727.264 -285.1505 -14.87425 6.703085 0.295245"""
    )
    return approx_decompose(f, parts=2, weights="scaled").distance


def far_composition():
    return approx_decompose(
        *planted.composed(1031, (3, 4), 0.1).polys, parts=2, weights="absolute"
    ).distance


RETRIES = {  # a number that is better when smaller, and what switches the retry off
    "unmatched roots": (
        lambda: far_from_singular(1008, 6, degree=1),
        [(RootStarts, "unmatched", nothing)],
    ),
    "other singular vectors": (
        lambda: far_from_singular(1017, 6, degree=2),
        [(DegreeLevels, "_from_vectors", nothing)],
    ),
    "growing a multiple factor": (three_fourfold_roots, [(DegreeLevels, "_grown", nothing)]),
    "multiplicities on a curve": (
        distinct_factors_in_two_variables,
        [(multiplicity_search, "dense_parts", nothing)],
    ),
    "condensing a cluster": (
        lambda: 2 - trials.finds_noisy_multiplicities(92),
        [(Grouping, "condensations", nothing)],
    ),
    "divisors of a refused factor": (
        order_of_a_narrow_filter,
        [(Gcd, "lesser", nothing)],
    ),
    "splitting the denominator more cautiously": (
        distinct_poles_after_a_cancellation,
        [(factored_parts, "_below", lambda slack, used: 0)],
    ),
    "separate copies of a factor": (
        two_factors_of_a_noisy_square,
        [(factor_search, "CLEAR_GAIN", 0)],
    ),
    "the cheapest pieces first": (lcm_of_three, [(piece_search, "_BUDGETS", (1,))]),
    "other orders of the inputs": (lcm_of_four, [(piece_search, "_ORDERS", 1)]),
    "joining and peeling again": (
        lambda: product(1006, (3, 3, 2, 1, 1), 1e-2),
        [(peeling.Products, "recombine", nothing)],
    ),
    "random factors": (
        lambda: product(1009, (2, 2), 0.3),
        [(Splitter, "guessed", lambda self, degree: next(self.peeled(degree)))],
    ),
    "repetition before a gap": (mean_degree_of_factors, [(peeling, "_SEEDS", 0)]),
    "inner components from all coefficients": (
        two_components_of_real_roots,
        [(chain_search.ChainLevels, "_weighted_start", nothing)],
    ),
    "further inner components": (
        far_composition,
        [
            (inner_components, "_with_other_tails", nothing),
            (inner_components, "_from_critical_values", nothing),
            (inner_components, "_RANDOM_GUESSES", 0),
        ],
    ),
}


@pytest.mark.parametrize("name", RETRIES)
def test_the_answer_is_worse_without(name, monkeypatch):
    measure, switches = RETRIES[name]
    with_it = measure()
    for switch in switches:
        monkeypatch.setattr(*switch)
    assert measure() > 1.005 * with_it
