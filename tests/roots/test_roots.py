"""Multiple roots, square-free parts and least common multiples."""

from math import prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import Float, I, Poly, Rational, expand, sqrt
from sympy.abc import x, y, z

from sympy_agcd import (
    approx_cancel,
    approx_factor,
    approx_gcd,
    approx_lcm,
    approx_roots,
    approx_sqf,
)

from .. import cases, planted


def values(result):
    return [complex(root) for root in result.roots]


@pytest.mark.parametrize("method", ["auto", "stln", "risvd"])
@pytest.mark.parametrize(
    "roots", [{1: 40, 2: 30, 3: 20, 4: 10}, {Rational(-1, 2): 5, Rational(999, 1000): 20, 1: 20}]
)
def test_high_multiplicities(roots, method):
    assert approx_roots(planted.rounded(cases.with_roots(roots)), method=method).roots == roots


def test_a_twenty_fold_irrational_root_is_accurate():
    f = Poly(expand(((x - sqrt(2)) ** 20 * (x + sqrt(3)) ** 7).evalf(60)), x)
    result = approx_roots(planted.rounded(f))
    assert list(result.roots.values()) == [7, 20]
    assert values(result) == pytest.approx([-(3**0.5), 2**0.5], abs=1e-15)


def test_fivefold_roots_from_seven_digits():
    f = cases.with_roots({Rational(10 * i, 11): 5 for i in (1, 2, 3)})
    result = approx_roots([float(f"{c:.6e}") for c in planted.rounded(f)], tol=1e-6)
    assert list(result.roots.values()) == [5, 5, 5]
    assert values(result) == pytest.approx([10 / 11, 20 / 11, 30 / 11], abs=1e-6)


def test_small_multiple_roots():
    assert approx_roots(y**3 - 6 * y**2 + 11.25 * y - 6.25).roots == {1: 1, Rational(5, 2): 2}
    assert approx_roots(x**3 - 9.0 * x**2 + 27.0 * x - 27.0).roots == {3: 3}
    assert approx_roots(z**3 - (2.0 + I) * z**2 + (1.0 + 2 * I) * z - I).roots == {1: 2, I: 1}


def test_tol_decides_whether_close_roots_merge():
    f = z**3 + 0.1666 * z**2 - 0.2222 * z - 0.0555
    assert list(approx_roots(f).roots.values()) == [1, 1, 1]
    result = approx_roots(f, tol=1e-3)
    assert list(result.roots.values()) == [2, 1] and values(result) == pytest.approx(
        [-0.333, 0.5], abs=1e-3
    )


def test_tiny_and_huge_roots():
    result = approx_roots(0.05 * x**3 - 5e15 * x**2 - 0.2 * x + 0.5)
    assert values(result) == pytest.approx([-1e-8, 1e-8, 1e17], rel=1e-8, abs=0)


def test_real_roots_are_real():
    result = approx_roots(
        z**3 - 0.9974913169672125 * z**2 + 0.02026793177290897 * z - 5.7170883853351635e-5
    )
    assert all(root.is_real for root in result.roots)
    assert values(result) == pytest.approx([0.00338165, 0.0173077, 0.976802], rel=2e-6, abs=0)


def test_square_free_parts():
    result = approx_sqf(expand((x - 1.6) ** 2 * (x - 6.4)))
    assert result.constant == 1
    assert [(p.as_expr(), m) for p, m in result.factors] == [
        (x - Rational(32, 5), 1),
        (x - Rational(8, 5), 2),
    ]


def test_square_free_parts_in_several_variables():
    parts = [(y**2 + x + 0.37, 1), ((x * y - 0.7) * (z + 2), 2), (x + 0.3 * y - 1.1 * z, 3)]
    result = approx_sqf(expand(prod(p**m for p, m in parts)))
    for (found, m), (p, expected) in zip(result.factors, parts, strict=True):
        assert m == expected and planted.angle(found, Poly(p, x, y, z)) < 1e-14


def test_several_variables_above_doubles():
    rounded = approx_sqf(expand((x + y + 0.1) ** 2 * (x - y + 0.3)), tol=1e-17)
    assert rounded.distance <= 1e-17 and rounded.certificate.verify()
    parts = x - y + Rational(2, 7), x + y + Rational(1, 3)
    result = approx_sqf(expand(parts[0] * parts[1] ** 2) + Rational(1, 10**30), tol=1e-25)
    assert [(p.as_expr(), m) for p, m in result.factors] == [(parts[0], 1), (parts[1], 2)]


def test_roots_may_meet_far_from_both():
    """The constant -1 is 0.01 away, and so are the squares with a distant root."""
    result = approx_sqf(x**2 / 100 - 1, tol=0.1, weights="relative")
    assert [m for _, m in result.factors] == [2] and result.distance < 0.01
    assert result.certificate.verify()


def test_a_wrong_first_guess_is_mended():
    result = approx_roots([1, -8.9, 27.98, -35.52, 14.68, -1.892], tol=8e-4)
    assert sorted(result.roots.values()) == [1, 2, 2] and result.distance < 2.6e-4


def test_exact_input_keeps_close_roots_apart():
    result = approx_roots((x**2 - 2 * x + 1 - Rational(2, 10**40)) * (3 * x - 1))
    assert (
        list(result.roots.values()) == [1, 1, 1]
        and Rational(1, 3) in result.roots
        and result.dps > 20
    )
    assert len(approx_roots(cases.with_roots(dict.fromkeys(range(1, 26), 1))).roots) == 25


@st.composite
def structures(draw):
    """Roots at least 30% apart over several decades, some in conjugate pairs."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    sizes = np.cumprod(random.uniform(1.5, 30, random.integers(1, 5))) / 100
    roots = {}
    for size in sizes:
        root, count = size * np.exp(1j * random.uniform(0.4, 2.7)), int(random.integers(1, 5))
        roots |= (
            {root: count, root.conjugate(): count}
            if random.random() < 0.4
            else {size * random.choice([-1, 1]): count}
        )
    return roots


def expanded(roots):
    return np.poly([root for root, count in roots.items() for _ in range(count)]).real


@given(structures())
def test_planted_multiplicities_and_conjugates(roots):
    result = approx_roots(expanded(roots))
    assert len(result.roots) == len(roots) and result.certificate.verify()
    for root, count in result.roots.items():
        nearest = min(roots, key=lambda planted_root: abs(planted_root - complex(root)))  # noqa: B023
        assert count == roots[nearest] and complex(root) == pytest.approx(nearest, rel=1e-11, abs=0)
        assert result.roots[root.conjugate()] == count and root.is_real == (nearest.imag == 0)


@given(structures(), st.sampled_from([1e-9, 1, 1e9]), st.sampled_from([1e-9, 1, 1e9]))
def test_scaling_changes_no_degree_and_no_multiplicity(roots, variable, value):
    def scaled(c):
        return Poly(
            [value * a * Rational(variable) ** n for n, a in enumerate(map(Float, c[::-1]))][::-1],
            x,
        )

    f, g = expanded(roots), np.polyder(expanded(roots))
    assert sorted(approx_roots(scaled(f)).roots.values()) == sorted(roots.values())
    assert [m for _, m in approx_sqf(scaled(f)).factors] == sorted(set(roots.values()))
    repeated = len(f) - 1 - len(roots)
    assert approx_gcd(scaled(f), scaled(g)).degree == repeated
    assert approx_cancel(scaled(g).as_expr() / scaled(f).as_expr()).degree == repeated


@pytest.mark.parametrize(
    "roots",
    [[[0.1, 0.2], [0.1, -0.1]], [[0.3, 0.3, 1.7], [0.3, np.pi], [1.7, np.pi, -np.e], [0.3]]],
)
def test_lcm(roots):
    result = approx_lcm(*map(np.poly, roots))
    union = [
        root
        for root in {r for each in roots for r in each}
        for _ in range(max(each.count(root) for each in roots))
    ]
    assert np.array(result.lcm.all_coeffs(), dtype=float) == pytest.approx(
        np.poly(union), rel=1e-14, abs=0
    )
    exact = result.exact()
    assert all(exact.lcm.rem(p).is_zero for p in exact.nearby) and result.certificate.verify()


def test_lcm_of_degenerate_inputs():
    assert approx_lcm(0, x + 0.5).lcm.is_zero
    assert approx_lcm(2.5, 2 * x * y + 0.5, 3).lcm.as_expr() == x * y + Rational(1, 4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "planted, noise",
    [
        ({-0.33787: 1, 0.70592: 1, -1.1024: 1, 0.4947: 3, -1.0499: 4, -1.4805: 4}, 1e-8),
        ({-1.8507: 1, 1.8441: 2, 0.38101: 5, 0.81373: 5, -0.254 + 0.163j: 5}, 1e-4),
    ],
    ids=["three roots become two", "distant roots trade multiplicity"],
)
def test_a_noisy_cluster_gets_its_planted_multiplicities(planted, noise, seed):
    planted = planted | {z.conjugate(): m for z, m in planted.items()}
    f = np.poly([z for z, m in planted.items() for _ in range(m)])
    errors = f * np.random.default_rng(seed).normal(0, noise, len(f))
    size = np.linalg.norm(errors)
    result = approx_roots(f + errors, tol=2 * size, weights="absolute", snap=False)
    assert len(result.roots) <= len(planted)
    assert result.distance <= (size if len(result.roots) == len(planted) else 2 * size)


@pytest.mark.parametrize("top, scale, power", [(I, 1e70, 2), (1 + I, 1e40, 3)])
def test_a_tiny_multiple_root_beside_huge_complex_ones(top, scale, power):
    roots = approx_roots(top * x ** (power + 5) + (scale * x - 3.0) ** power).roots
    tiny, *large = sorted(roots, key=abs)
    assert roots[tiny] == power and complex(tiny) == pytest.approx(3 / scale, rel=1e-14, abs=0)
    fifth_powers = [complex(root) ** 5 * complex(top) for root in large]
    assert fifth_powers == pytest.approx([-(scale**power)] * 5, rel=1e-13, abs=0)


@pytest.mark.parametrize("operation", [approx_factor, approx_sqf])
@pytest.mark.parametrize("zero", [[0.0], [0.0, 0.0, 0.0], [0]])
def test_the_zero_polynomial_is_its_own_factorization(operation, zero):
    result = operation(zero)
    assert result.value == 0 and result.certificate.verify()
