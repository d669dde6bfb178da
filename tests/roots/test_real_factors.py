"""Real factors in one variable, when more are asked for than the input has."""

import numpy as np
import pytest
from sympy import Rational, expand
from sympy.abc import x

from sympy_agcd import approx_factor


def count(result):
    return sum(m for _, m in result.factors)


def test_a_double_root_is_not_taken_for_the_pair_to_merge():
    result = approx_factor(expand((x - 1) ** 2 * (x**2 + Rational(1, 100))), parts=4)
    # Dropping the 1/100 alone is one such answer, at a relative distance of 0.01.
    assert count(result) == 4 and 0 < result.distance < 0.01 and result.certificate.verify()


@pytest.mark.parametrize("seed", range(2, 6))
def test_the_asked_number_of_factors_is_reached(seed):
    random = np.random.default_rng(seed)
    real, re, im = random.uniform(-2, 2, 3)
    crowd = real + random.choice([0, 1e-3]) * np.arange(random.integers(2, 4))
    pairs = [complex(re, im), complex(re, -im)] * random.integers(1, 3)
    f = np.poly([*crowd, *pairs])
    for parts in {len(f) - 1, len(f) - len(pairs) // 2}:
        result = approx_factor(f, parts=parts, basis=["power", "chebyshev"][seed % 2])
        assert count(result) >= parts and result.certificate.verify()
