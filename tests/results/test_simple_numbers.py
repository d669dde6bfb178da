"""The sieve in doubles must pass every number that the exact search finds simple."""

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from sympy_agcd._arithmetic.arrays import objects
from sympy_agcd._arithmetic.exact import TWO, exact_vector, exp2, log2_vector, to_exact
from sympy_agcd._numbers.simple_numbers import may_be_simple, simple_rational


def near_simple_numbers(random, rounding, count=150):
    """Fractions and decimals of all lengths, moved by about as much as they may be."""
    found = []
    for _ in range(count):
        p, q = (int(10 ** random.uniform(0, 7)) for _ in range(2))
        if random.random() < 0.5:
            value, error = fmpq(p, q), fmpq(1, 200 * q * q * min(p, q))
        else:
            value = p * fmpq(10) ** int(random.integers(-320, 280))
            error = value * rounding * 256
        share = random.choice([0, 1, 2 ** random.uniform(-12, 1)]) * random.choice([-1, 1])
        found.append((value + error * to_exact(float(share))) * int(random.choice([-1, 1])))
    return objects(found)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([10, 21, 40, 50, 51, 100]))
def test_the_sieve_passes_whatever_is_simple(seed, bits):
    random, rounding = np.random.default_rng(seed), TWO**-bits
    values = near_simple_numbers(random, rounding)
    reaches = log2_vector(values) - random.uniform(4, bits + 2, len(values))
    pairs = zip(values, reaches, strict=True)
    are_simple = np.array([bool(simple_rational(q, exp2(r), rounding)) for q, r in pairs])
    assert are_simple.any() and may_be_simple(values, reaches, rounding)[are_simple].all()


def test_the_sieve_stops_nearly_all_random_numbers():
    values = exact_vector(np.random.default_rng(0).standard_normal(2000))
    assert may_be_simple(values, log2_vector(values) - 23, TWO**-50).mean() < 0.01


@pytest.mark.parametrize("power", [-400, -310, 400])
def test_the_sieve_passes_numbers_beyond_doubles(power):
    values = objects(k * fmpq(10) ** power for k in range(1, 21))
    assert may_be_simple(values, log2_vector(values) - 23, TWO**-50).all()
