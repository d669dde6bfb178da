"""The rule for defaults: its effects against formulas, and its indifference to units."""

import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sympy import Float, Rational
from sympy.abc import x

from sympy_agcd import AmbiguousStructureWarning, approx_gcd, approx_roots
from sympy_agcd._polynomials.operations.roots import multiplicities


def verdict(function, *arrays):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(*arrays)
    is_withheld = any(each.category is AmbiguousStructureWarning for each in caught)
    return sorted(result.roots.values()) if function is approx_roots else result.degree, is_withheld


def rescaled(f, sign, stretch, factor):
    """2**factor * f(sign * 2**stretch * x), which is exact in f's own type."""
    return (f * 2.0**factor * (sign * 2.0**stretch) ** np.arange(len(f))[::-1]).astype(f.dtype)


def crowded_roots(random, kind):
    """Two of them are about as close as the precision resolves, so that verdicts of both kinds
    are common."""
    first, *rest = random.uniform(0.3, 2, 3) * random.choice([-1, 1], 3)
    gap = np.finfo(kind).eps ** random.uniform(0.1, 0.45)
    return np.repeat([first, first + gap, *rest], random.integers(1, 4, 4))


changes_of_units = given(
    seed=st.integers(0, 10**6),
    kind=st.sampled_from([np.float32, np.float64]),
    units=st.tuples(st.sampled_from([1, -1]), st.integers(-5, 5), st.integers(-30, 30)),
)


@settings(max_examples=20, deadline=None, derandomize=True)
@changes_of_units
def test_multiplicities_do_not_depend_on_the_units(seed, kind, units):
    f = np.poly(crowded_roots(np.random.default_rng(seed), kind)).astype(kind)
    assert verdict(approx_roots, rescaled(f, *units)) == verdict(approx_roots, f)


@settings(max_examples=25, deadline=None, derandomize=True)
@example(seed=251468, kind=np.float32, units=(-1, 0, 0))  # its sensitivity is near the limit
@changes_of_units
def test_a_gcd_does_not_depend_on_the_units(seed, kind, units):
    roots = crowded_roots(np.random.default_rng(seed), kind)
    pair = [np.poly([*roots[i::2], 0.7]).astype(kind) for i in (0, 1)]
    moved = [rescaled(f, *units) for f in pair]
    assert verdict(approx_gcd, *moved) == verdict(approx_gcd, *pair)


@pytest.mark.parametrize("dps", [15, 40])
def test_the_effect_of_splitting_a_double_root_is_its_value_there(dps, monkeypatch):
    """The polynomials that keep a double root near z are, to first order, those zero at z."""
    found, splittings = [], multiplicities.splittings

    def recorded(point, options):
        (changes,) = splittings(point, options)
        found.append(float(point.fit.workspace.distance_outward(changes.effects[0])))
        return [changes]

    monkeypatch.setattr(multiplicities, "splittings", recorded)
    z, other = Rational(7, 9), Rational(4, 3)
    f = sum(Float(c, dps) * x**e for (e,), c in ((x - z) ** 2 * (x - other)).as_poly().terms())
    assert sorted(approx_roots(f, weights="absolute").roots.values()) == [1, 2]
    expected = float((other - z) ** 3) / np.linalg.norm(float(z) ** np.arange(4))
    assert found[-1] == pytest.approx(expected, rel=1e-6, abs=0)
