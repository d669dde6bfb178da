"""Every claim holds for the input as it was written, whatever reading changed in it."""

import pickle
import random
from dataclasses import replace

import mpmath
import pytest
import sympy
from flint import fmpq
from sympy import E, Float, I, Poly, Rational, exp, expand, pi, sqrt
from sympy.abc import x, y

from sympy_agcd import approx_cancel, approx_gcd, approx_roots
from sympy_agcd._reading.error_bars import Barred

pytestmark = pytest.mark.filterwarnings("ignore::sympy_agcd.AgcdWarning")
DIGITS = 120  # of the independent roots and distances


def exact(expr):
    return expr.xreplace({z: Rational(z) for z in expr.atoms(Float)})


def counts_in(discs, f):
    """The roots of an exact expression in each disc, found without the package."""
    with mpmath.workdps(DIGITS):

        def number(z):
            return mpmath.mpc(*(mpmath.mpf(p) for p in exact(z).n(DIGITS).as_real_imag()))

        terms = sympy.collect(expand(f), x, evaluate=False)
        degree = max(sympy.degree(power, x) for power in terms)
        falling = [number(terms.get(x**k, sympy.S.Zero)) for k in range(degree, -1, -1)]
        roots = mpmath.polyroots(falling, maxsteps=2000, extraprec=600) if degree else []
        return [
            sum(abs(z - number(disc.centre)) <= number(disc.radius).real for z in roots)
            for disc in discs
        ]


def assert_enclosed(discs, f):
    assert counts_in(discs, f) == [disc.count for disc in discs]


@pytest.mark.parametrize("dps", [2, 8, 14, 15, 30])
@pytest.mark.parametrize("weights", [None, "bars"])
def test_discs_hold_the_decimals_that_were_typed_for_any_dps(dps, weights):
    (disc,) = discs = approx_roots([1.0, -0.2, 0.01], dps=dps, weights=weights).enclosures()
    assert disc.count == 2 and disc.radius < 1e-8
    assert_enclosed(discs, (x - Rational(1, 10)) ** 2)


@pytest.mark.parametrize(
    "write",
    [expand, lambda f: f, lambda f: Poly(f, x).all_coeffs(), lambda f: Poly(f, x, extension=True)],
)
@pytest.mark.parametrize("root", [pi, 1 + sqrt(2)])
def test_discs_hold_a_double_root_at_a_constant(write, root):
    result = approx_roots(write((x - root) ** 2), x)
    for discs in (result.enclosures(), result.enclosures(tol=0)):
        assert [disc.count for disc in discs] == [2] and discs[0].radius < 1e-14
        assert abs((exact(discs[0].centre) - root).n(DIGITS)) <= discs[0].radius


def test_a_dropped_leading_term_leaves_no_false_disc():
    f = 1.04 * x * (x + 1) - x**2 - 26
    result = approx_roots(f, digits=2)
    assert result.enclosures() == () and "without a bound" in str(result)
    assert_enclosed(result.enclosures(tol=1e-3), exact(f))
    near = approx_roots(1.04 * x * (x + 1) - x**2 - Rational(1, 4), digits=2).enclosures()
    assert [disc.count for disc in near] == [1]


def test_a_number_next_to_a_pole_gets_its_whole_range():
    def f(c):
        return x - sympy.Pow(c - pi, -1)

    (disc,) = discs = approx_roots(f(Float(3.2)), digits=2).enclosures()
    for c in (Rational(3151, 1000), Rational(3249, 1000)):
        assert_enclosed(discs, f(c))
    assert disc.count == 1 and approx_roots(f(Float(3.17)), digits=2, tol=0).enclosures() == ()


def test_a_reciprocal_gets_its_whole_range():
    """That of 1 ± 1/2 reaches 2, and only 3/2 to first order."""
    number = Barred.term((0,), fmpq(1), fmpq(1, 2), fmpq(1, 2))
    assert number.reciprocal().radii[0,] >= 1


def test_errors_of_higher_order_are_counted():
    """To first order 1.0 ± 0.5 to the fourth is at most 3, and in truth it reaches 5."""

    def f(c):
        return (x + c) ** 4 - 10**6 * x + 1

    discs = approx_roots(f(1.0), digits=1).enclosures()
    assert sum(disc.count for disc in discs) == 4
    assert_enclosed(discs, f(Rational(3, 2)))


def drawn(rng):
    """An unexpanded polynomial in symbols, which stand for floats, and the floats."""
    floats = {}

    def number(value=None):
        symbol = sympy.Symbol(f"c{len(floats)}")
        floats[symbol] = value or round(
            rng.choice((-1, 1)) * rng.uniform(0.3, 4), rng.randint(1, 4)
        )
        return symbol

    def coefficient():
        constant = rng.choice((pi, sqrt(2), E, I * sqrt(3)))
        return rng.choice(
            (number, number, lambda: constant, lambda: number() * constant)
            + (lambda: exp(number() / 2), lambda: 1 / (number() + sqrt(2) * rng.choice((1, 4))))
        )()

    f = sympy.Mul(*((x - coefficient()) ** rng.choice((1, 1, 2)) for _ in range(rng.randint(1, 3))))
    # Terms that nearly cancel, in any coefficient or above the degree.
    power = x ** rng.randint(0, sympy.degree(f, x) + 1)
    near = 1 + rng.choice((2e-16, 1e-6, 3e-3, 3e-2))
    return f + rng.randint(0, 1) * (
        number(near) * power * (1 + x) - power - power * x * number(near)
    ), floats


def check_drawn_polynomials(seed):
    """The number of discs that were checked."""
    rng = random.Random(seed)
    f, floats = drawn(rng)
    digits = rng.choice((None, None, 2, 3, 6))
    options = {"digits": digits, "dps": rng.choice((None, 3, 9, 14, 40))}
    options |= rng.choice(({}, {}, {"tol": 0}, {"basis": "chebyshev"}, {"weights": "absolute"}))
    with sympy.evaluate(False):  # SymPy would round as it combines the floats
        written = f.xreplace({c: Float(z) for c, z in floats.items()})
    discs = approx_roots(written, **options).enclosures()

    def bar(z):
        place = sympy.floor(sympy.log(abs(Rational(z)), 10).n(30)) - (digits or 99)
        return max(abs(Rational(z)) / 2**53, 5 * Rational(10) ** place)

    for shares in ((0,), (-1, 1), (-1, 1), (-1, 1, Rational(1, 3))):
        moved = {c: Rational(z) + rng.choice(shares) * bar(z) for c, z in floats.items()}
        assert_enclosed(discs, f.xreplace(moved))
    return len(discs)


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 300), marks=pytest.mark.slow)])
def test_polynomials_within_the_bars_have_their_roots_in_the_discs(seeds):
    assert sum(map(check_drawn_polynomials, seeds)) >= len(seeds)


def test_exact_algebra_on_evaluated_constants_proves_nothing_by_itself():
    hidden = approx_gcd(x - sqrt(2), x**2 - 2, tol=0)
    assert hidden.degree == 1 or hidden.certificate.degree_is_maximal is None
    assert approx_gcd(x - sqrt(2), x**2 - 3, tol=0).certificate.degree_is_maximal


@pytest.mark.parametrize("options", [{}, {"fixed": [0]}, {"keep": "leading"}, {"norm": 1}])
def test_no_lower_bound_separates_constants_that_have_the_structure(options):
    f, g = pi * x**2 - 2 * pi, x - sqrt(2)
    result = approx_gcd(f, g, degree=1, dps=5, **options)
    assert result.certificate.lower == 0 and result.certificate.verify()
    assert not approx_gcd(f, g, tol=0, **options).certificate.degree_is_maximal


@pytest.mark.parametrize("options", [{}, {"keep": "leading"}])
def test_constants_cost_no_claim_that_is_true(options):
    result = approx_gcd(pi * x**2 - 6 * x + 1, x**2 - E * x + 1.6, degree=1, **options)
    assert result.certificate.is_global_minimum
    sparse = approx_gcd((x**9 * y - pi) * (x**9 * y + pi), x**7 * y**9 + sqrt(2) + x)
    assert sparse.certificate.degree_is_maximal


@pytest.mark.parametrize("options", [{"digits": 12}, {"weights": "bars"}])
def test_a_low_dps_does_not_make_floats_exact(options):
    result = approx_gcd([1.0, -0.3, 0.02], [1.0, -0.1], dps=6, **options)
    assert result.value == x - Rational(1, 10) and not result.certificate.violation


def test_constants_are_evaluated_well_within_a_tiny_tol():
    f = expand((x - sqrt(2)) ** 2 * (x - Rational(8, 7)))
    result = approx_roots(f, tol=1e-60)
    assert result.certificate.upper <= 1e-60 and result.certificate.verify()
    assert len(result.roots) == 2 or result.certificate.degree_is_maximal is None


def test_a_real_root_stays_real_when_the_digits_are_raised():
    f = expand((x - sqrt(2)) ** 2 * (x - Rational(8, 7)))
    result = approx_roots(f, dps=5, tol=1e-60, weights=[1])
    assert result.certificate.verify() and min(result.roots, key=abs).is_real


def test_the_bounds_count_a_dropped_term():
    f, g = (x + 1.04) * (x - 1.0), x**2 - 1.04
    result = approx_gcd(f, g, digits=2, weights="absolute", tol=0.1)
    certificate, lost = result.certificate, Rational(1.04) - 1
    assert result.degree == 2 and "had to change" not in str(result)
    assert min(certificate.upper, result.residuals[0]) >= lost and certificate.verify()
    assert not replace(certificate, upper=lost / 2).verify()
    assert pickle.loads(pickle.dumps(result)).exact().certificate.upper >= lost


def test_a_lower_bound_counts_a_dropped_term():
    """As written the two have the root 1 in common; as read they do not."""
    f, g = (x + 1.04) * (x - 1.0), x - 1
    result = approx_gcd(f, 1.0 * g, digits=2, weights="absolute", degree=1)
    assert result.distance > 0.005 and result.certificate.lower == 0
    assert result.certificate.is_global_minimum is None


def test_a_held_coefficient_is_held_as_it_was_written():
    """As written the root 10 is common. With the dropped term held at zero it would be 4 away."""
    options = {"digits": 2, "weights": "absolute", "keep": ["leading", "support"], "fixed": [1]}
    result = approx_gcd((x + 10.4) * (x - 10), x - 10, degree=1, **options)
    assert result.distance > 3.9 and result.certificate.lower == 0
    assert 0 < approx_gcd(x - pi, x - 1.5, fixed=[0]).certificate.violation < 1e-30


def test_a_dropped_leading_term_leaves_no_lower_bound():
    result = approx_gcd(1.04 * x * (x + 1) - x**2 - 26, x + 50.0, digits=2)
    assert result.degree == 0 and result.certificate.degree_is_maximal is None


def test_an_inner_cancellation_within_the_bars_leaves_no_lower_bound():
    loop = (x - Float("1.4140", 3)) / ((x - Float("1.4142", 3)) * (x + 2))
    result = approx_cancel(1 / (1 + 1 / (1 + loop)))
    assert "inside" in str(result) and result.certificate.degree_is_maximal is None


def test_the_radius_of_a_divisor_covers_the_constants():
    for f, root in ((x**2 - pi, sqrt(pi)), (expand((x - E) ** 2), E)):
        result = approx_gcd(f, x - root.n(3), degree=1, fixed=[0], field="complex")
        error = abs((exact(result.gcd.TC()) + root).n(DIGITS))
        assert error <= result.certificate.divisor_radius < 1e-13
    both = approx_gcd(x - pi, (x - pi) * (x + 1), x - 3.1, degree=1, fixed=[0, 1])
    assert both.certificate.divisor_radius == sympy.oo


@pytest.mark.parametrize(
    "name, factor", [("distance", fmpq(999, 1000)), ("distance", 2), ("divisor_radius", fmpq(1, 2))]
)
def test_verify_checks_what_is_stored_beside_the_public_bounds(name, factor):
    certificate = approx_gcd(x**2 - 2, x - 1.4, degree=1, fixed=[0]).certificate
    answer = certificate._statement.answer
    bounds = replace(answer.bounds, **{name: getattr(answer.bounds, name) * factor})
    assert certificate.verify() and pickle.loads(pickle.dumps(certificate)).verify()
    assert not certificate._with(answer=replace(answer, bounds=bounds)).verify()
