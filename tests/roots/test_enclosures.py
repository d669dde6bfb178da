"""The discs around roots, against neighbours that are solved at high precision.

The parts of the proof are also tried alone, on circles that come near to failing, because the
search leaves a margin that would hide a missing step.
"""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from flint import acb, acb_poly, arb, fmpq
from matplotlib.figure import Figure
from numpy.polynomial import Chebyshev
from scipy.interpolate import BPoly
from sympy import Poly, Rational, oo
from sympy.abc import a, x

from sympy_agcd import InputError, OptionError, approx_gcd, approx_roots
from sympy_agcd._arithmetic.arrays import objects
from sympy_agcd._arithmetic.exact import exact_vector, to_exact
from sympy_agcd._arithmetic.multiprecision import balls
from sympy_agcd._arithmetic.precision import ball_precision
from sympy_agcd._base import budget
from sympy_agcd._polynomials.certificates.roots import enclosures as search
from sympy_agcd._polynomials.certificates.roots.reach import Reach
from sympy_agcd._polynomials.certificates.roots.rouche import Disc, Rouche
from sympy_agcd._reading.requests import Defaults, read_request
from sympy_agcd.plots import plot_roots

WILKINSON = np.poly(np.arange(1.0, 21))
WEIGHTS = ["scaled", "relative", "absolute", "coefficientwise"]
MEASURES = list(
    itertools.product(["power", "bernstein", "chebyshev"], [1, 2, oo], ["real", "complex"])
)


def problem_of(f, **options):
    return read_request([f], options, Defaults("approx_roots", "scaled")).problem


def functions(problem, z):
    """The basis functions at the points, over their weights, from their definitions."""
    n, name = problem.degrees[0], problem.basis.name
    low, high = map(float, problem.basis.interval or ((-1, 1) if name == "chebyshev" else (0, 1)))
    y, j = (np.atleast_1d(z).astype(complex)[:, None] - low) / (high - low), np.arange(n + 1)
    if name == "chebyshev":
        table = np.cos(j * np.arccos(2 * y - 1))
    else:
        table = y**j * (1 - y) ** ((n - j) * (name == "bernstein"))
    return np.where(problem.held[0], 0, table / problem.weights[0].astype(float))


def worst_change(problem, z, angle=0.0):
    """The weighted change of norm 1 that adds most to the value at z, in a given direction."""
    gradient = (functions(problem, z)[0] * np.exp(-1j * angle)).conj()
    g = np.append(gradient.real, gradient.imag * problem.is_complex)
    if problem.norm == 1:
        g = g * (np.arange(len(g)) == np.abs(g).argmax())
    g = g / (np.linalg.norm(g) or 1) if problem.norm == 2 else np.sign(g)
    return g[: len(gradient)] + 1j * g[len(gradient) :]


def largest_effect(problem, z):
    changes = (worst_change(problem, z, angle) for angle in np.arange(8) * np.pi / 8)
    return max(abs(functions(problem, z)[0] @ change) for change in changes)


def solved(problem, weighted_change):
    """The roots of a neighbour, by FLINT alone."""
    change = np.where(problem.held[0], 0, exact_vector(weighted_change) / problem.weights[0])
    g = problem.basis.to_power(problem.data[0] + change)
    zeros = int(np.flatnonzero(g.astype(bool))[0])
    found = acb_poly(balls(g[zeros:]).tolist()).roots(tol=arb(2) ** -120, maxprec=2000)
    return [*found, *[acb(0)] * zeros], change


def ball(number):
    return acb(*(fmpq(int(q.p), int(q.q)) for q in map(Rational, number.as_real_imag())))


def assert_no_contradiction(problem, discs, tol, random, trials=6):
    """`discs` are balls; the neighbours lie on the rim of the tolerance, half of them extreme."""
    for (c, r, _), (d, s, _) in itertools.combinations(discs, 2):
        assert abs(c - d) > r + s
    for trial in range(trials if discs else 0):
        centre, radius, _ = discs[random.integers(len(discs))]
        z = complex(centre) + float(radius) * np.exp(2j * np.pi * random.random())
        change = worst_change(problem, z, 2 * np.pi * random.random())
        if trial % 2:
            change = random.permutation(change) * random.choice([-1, 1], len(change))
        roots, moved = solved(problem, change * float(tol) * (1 - 1e-9))
        assert problem.measure([moved]) <= tol
        for centre, radius, count in discs:
            assert sum(abs(z - centre) < radius for z in roots) == count
            assert sum(abs(z - centre) > radius for z in roots) == len(roots) - count


def random_case(seed):
    random = np.random.default_rng(seed)
    basis, norm, field = MEASURES[seed % len(MEASURES)]
    centres = random.standard_normal(3) + 1j * random.standard_normal(3) * (random.random(3) < 0.6)
    roots = random.choice(centres, random.integers(1, 5))
    roots = roots + 10 ** random.uniform(-4, 0) * random.standard_normal(len(roots))
    is_real = field == "real" or random.random() < 0.5
    f = np.poly(np.append(roots, roots[roots.imag != 0].conj()) if is_real else roots)
    weights = WEIGHTS[random.integers(4)]
    problem = problem_of(f, basis=basis, norm=norm, field=field, weights=weights)
    return problem, problem.sizes[0] * to_exact(10 ** -random.uniform(0.3, 9)), random


def check_random_cases(seeds, trials):
    covered = 0
    for seed in seeds:
        problem, tol, random = random_case(seed)
        found = search.enclosures(problem, tol, 53)
        covered += sum(disc.count for disc in found) == problem.degrees[0]
        with ball_precision(800):
            discs = [(*balls(objects(disc[:2])), disc.count) for disc in found]
            assert_no_contradiction(problem, discs, tol, random, trials)
    assert covered > 0.7 * len(seeds)


def test_no_neighbour_contradicts_a_disc():
    check_random_cases(range(36), 4)


@pytest.mark.slow
def test_no_neighbour_contradicts_a_disc_at_full_size():
    check_random_cases(range(36, 636), 16)


def check_result(f, tol, **options):
    found = approx_roots(f, tol=0, **options).enclosures(tol)
    with ball_precision(800):
        discs = [(ball(c), ball(r).real, count) for c, r, count in found]
        random = np.random.default_rng(0)
        assert_no_contradiction(problem_of(f, **options), discs, to_exact(tol), random)
    return [disc.count for disc in found]


def test_wilkinsons_discs_merge_as_tol_grows():
    assert check_result(WILKINSON, 1e-16) == [1] * 20
    counts = check_result(WILKINSON, 1e-12)
    assert counts[:5] == [1] * 5 and sum(counts) == 20 and max(counts) >= 10


def test_roots_that_may_reach_infinity_get_no_disc():
    assert check_result([1e-9, 1, -3, 2], 1e-6, weights="absolute") == [1, 1]
    assert check_result([2e-6, 1, -3, 2], 1e-6, weights="absolute") == [1, 1, 1]
    assert check_result([1e-9, 1, -3, 2], 1e-6, weights="absolute", keep="leading") == [1, 1, 1]
    assert check_result([1, -3, 2.5], 10.0) == []
    line = BPoly([[-1.0], [0.5], [2.0]], [0, 1])  # of degree 1, but its neighbours have degree 2
    assert check_result(line, 1e-6) == [1]


def test_held_zeros_explicit_weights_and_intervals():
    assert check_result([1, 0.5, 0, 0], 1e-3) == [1, 2]
    assert check_result([1, -3, 2.1], 1e-3, weights=[[oo, 1e-1, 7]]) == [1, 1]
    assert check_result(Chebyshev([0.3, 1, 0, 2.5], domain=[2, 2.5]), 1e-3) == [1] * 3
    assert check_result(BPoly([[-1.0], [2.5], [-2], [1]], [-30, 50]), 1e-3) == [1] * 3


@pytest.mark.parametrize(("basis", "norm", "field"), MEASURES)
def test_radii_are_near_the_first_order_estimate(basis, norm, field):
    random = np.random.default_rng(MEASURES.index((basis, norm, field)))
    f = random.standard_normal(13)
    problem = problem_of(f, basis=basis, norm=norm, field=field, weights=random.choice(WEIGHTS))
    for size in 1e-11, 1e-16, 1e-70:
        tol = problem.sizes[0] * to_exact(size)
        discs = search.enclosures(problem, tol, 53)
        assert len(discs) == 12
        for disc in discs:
            z = complex(disc.centre)
            estimate = float(tol) * largest_effect(problem, z) / abs(np.polyval(np.polyder(f), z))
            assert 0.99 * estimate < float(disc.radius) < 5 * estimate


def test_a_multiple_root_moves_by_a_root_of_tol():
    ((centre, radius, count),) = approx_roots((x - 1) ** 4, weights="absolute").enclosures(1e-12)
    assert count == 4 and abs(centre - 1) < 1e-3 and 1 < radius / (5**0.5 * 1e-12) ** 0.25 < 1.5


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (WILKINSON[:13] / 3, {}),
        (np.poly([0.1, 0.2, 0.3]).astype(np.float32), {}),
        (np.poly([3.1, 3.2, 3.3, 5]), {"basis": "bernstein", "norm": oo}),
        (np.poly([1j, 0.3, 0.31]), {"basis": "chebyshev", "weights": "coefficientwise"}),
    ],
)
def test_the_default_covers_every_number_that_rounds_to_the_input(f, options):
    result = approx_roots(f, tol=0, **options)
    discs, random = result.enclosures(), np.random.default_rng(0)
    half_places = (np.spacing(abs(f.real)) + 1j * np.spacing(abs(f.imag)) * (f.imag != 0)) / 2
    assert sum(disc.count for disc in discs) == len(discs) == len(f) - 1
    with ball_precision(300):
        for _ in range(8):
            change = (half_places * random.choice([-1, 1], len(f))).astype(complex)
            exact = exact_vector(f.astype(complex)) + exact_vector(change)
            assert (
                problem_of(f, **options).measure(
                    [problem_of(f, **options).basis.from_power(exact_vector(change)[::-1])]
                )
                <= result.certificate._statement.root_bars.rounding
            )
            roots = acb_poly(balls(exact[::-1]).tolist()).roots(tol=1e-50)
            assert all(
                sum(abs(z - ball(c)) < ball(r).real for z in roots) == 1 for c, r, _ in discs
            )


def test_exact_input_has_tiny_discs_at_any_scale():
    roots = [Rational(1, 3), 1, 1 + Rational(1, 10**25), Rational(10**400, 7)]
    discs = approx_roots(Poly(np.prod([x - z for z in roots]) * (x - 1), x)).enclosures()
    assert [disc.count for disc in discs] == [1, 2, 1, 1]
    for z, (centre, radius, _) in zip(roots, discs, strict=True):
        assert abs(Rational(centre) - z) <= radius <= z / 10**15
    assert approx_roots([2.5]).enclosures() == ()


def test_centres_keep_the_digits_that_their_discs_need():
    for centre, radius, _ in approx_roots(x**2 - 2).enclosures(1e-40):
        low, high = (abs(Rational(centre)) + sign * Rational(radius) for sign in (-1, 1))
        assert low**2 < 2 < high**2 and radius < 1e-39


def test_print_says_when_the_roots_are_uncertain():
    assert "place a root only within 0.1" in str(approx_roots(WILKINSON, tol=0))
    assert "do not tell apart" in str(approx_roots(scipy.signal.butter(14, 0.02)[1], tol=0))
    tiny_lead = approx_roots([1e-20, 1, 1.5], weights="relative", tol=0)
    bars = replace(tiny_lead.certificate._statement.root_bars, bars=None)  # as in older formats
    older = replace(tiny_lead, certificate=tiny_lead.certificate._with(root_bars=bars))
    assert "without a bound" in str(older)
    for f in [1, -3, 2.1], [1, 0.5, 0], np.poly([0.3, 0.3, 2]), (x - 1) ** 9:
        assert "uncertain" not in str(approx_roots(f))


def test_each_coefficient_has_its_own_default_error():
    """The constant term is 1e-8, but is off by the rounding of the 0.01 that it came from."""
    far, near = approx_roots((x + 0.1) ** 2 - 0.01000001).enclosures()
    assert abs(near.centre - 5e-8) < 1e-13 and 5e-18 < near.radius < 5e-17
    assert len(approx_roots([1e-20, 1, 1.5], weights="relative", tol=0).enclosures()) == 2


def test_stored_and_exact_results_have_the_same_discs():
    result = approx_roots(np.poly([0.1, 0.2]).astype(np.float32))
    assert pickle.loads(pickle.dumps(result)).enclosures() == result.enclosures()
    assert result.exact().enclosures() == result.enclosures()


def test_what_has_no_discs_is_refused():
    for tol in -1, "auto", float("nan"), oo, 1j, x, True:
        with pytest.raises(OptionError, match="finite number"):
            approx_roots([1, 2.5]).enclosures(tol)
    with pytest.raises(InputError, match="parameters"):
        approx_roots(x**2 - 0.25 * a**2, x).enclosures()
    with pytest.raises(InputError, match="numerator"):
        approx_roots((x - 0.5) / (x + 2)).enclosures()


REACHED = [
    np.array([1.0, -2, 0.5, 3, 1]),
    Chebyshev([0.3, 1, 0, 2.5, 1], domain=[0, 0.5]),
    Chebyshev([0, 0, 0, 0, 0, 1.5]),
    BPoly([[-1.0], [2.5], [-2], [1], [3]], [0, 0.25]),
]


@pytest.mark.parametrize("f", REACHED)
@pytest.mark.parametrize("norm", [1, 2, oo])
def test_reach_bounds_every_change_over_a_disc(f, norm):
    problem = problem_of(f, norm=norm, field="complex", weights="coefficientwise")
    reach, random = Reach(problem, fmpq(3)), np.random.default_rng(0)
    for radius in [0, 0, 0, 0.02, 0.1, 0.5] * 2:
        centre = complex(*random.uniform(-0.3, 0.7, 2) * [1, random.choice([0.01, 1])])
        rim = centre + radius * np.exp(2j * np.pi * np.arange(6 if radius else 1) / 6)
        largest = 3 * max(largest_effect(problem, z) for z in rim)
        bound = float(reach.over(acb(centre), arb(radius)))
        assert largest <= bound * (1 + 1e-12) and (radius or bound < 4 * largest)


def is_clear(f, tol, centre, radius):
    """With absolute weights, by sampling the circle."""
    z = centre + radius * np.exp(2j * np.pi * np.arange(720) / 720)
    return (abs(np.polyval(f, z)) > tol * np.linalg.norm(np.vander(z, len(f)), axis=1)).all()


def proof_for(f, tol):
    return Rouche(problem_of(f, weights="absolute", field="complex"), to_exact(tol), 64)


@pytest.mark.parametrize(
    ("roots", "tol"),
    [([0, 1, 1, 1], 0.02), ([1, 1.5 + 0.5j], 0.004), ([0.5], 0.09), ([1, 2], 1e-9)],
)
def test_only_true_circles_are_proved(roots, tol):
    f, random, proved = np.poly(roots) / 4, np.random.default_rng(0), np.zeros(2)
    with ball_precision(96):
        proof = proof_for(f, tol)
        place = int(np.abs(proof.roots.astype(complex) - roots[0]).argmin())
        for _ in range(150):
            radius = random.uniform(0.02, 1.2) * random.choice([0.4, 1])
            centre = roots[0] + radius * complex(*random.uniform(-1, 1, 2)) * random.choice(
                [0.1, 1]
            )
            disc = to_exact(centre), to_exact(radius)
            claims = proof.isolates(place, *disc), proof.doubtful_point(*disc) is None
            assert not any(claims) or is_clear(f, tol, centre, radius)
            inside = [z for z in roots if abs(z - centre) < radius]
            assert not claims[0] or inside == roots[:1]
            proved += claims
    assert proved[1] > 5


def test_quick_discs_hold_one_simple_root_and_cannot_meet():
    with ball_precision(96):
        proof = proof_for(np.poly([1, 2, 2]), 1e-9)
        simple, double = np.argsort(proof.counts)
        assert proof.isolates(simple, fmpq(1), fmpq(2, 5))
        assert not proof.isolates(simple, fmpq(1), fmpq(3, 5))
        assert not proof.isolates(simple, fmpq(6, 5), fmpq(2, 5))
        assert not proof.isolates(double, fmpq(2), fmpq(1, 10))
        proof = proof_for(np.poly([0, 1, 1, 1]), 0.08)  # the first-order move is only 0.08
        assert not proof.isolates(int(np.argmin(proof.counts)), fmpq(0), fmpq(1, 10))


def test_a_circle_through_a_root_is_not_counted():
    with ball_precision(96):
        proof = proof_for([3, -1], 0.0)
        assert proof.inside(fmpq(0), fmpq(1, 3)) is None
        assert proof.inside(fmpq(0), fmpq(1, 2)) == [0]
        assert proof.doubtful_point(fmpq(0), fmpq(1, 3)) is not None


def test_a_circle_is_added_only_if_proved_and_disjoint():
    with ball_precision(200):
        problem = problem_of(np.poly([1, 2, 5 + 1j, 5 - 1j]), weights="absolute")
        cover = search._Cover(Rouche(problem, fmpq(1, 100), 128), 53, 128)
        assert cover._obstacles(acb(1), arb(1e-4)) and not cover.discs
        assert not cover._obstacles(acb(1), arb(0.625))
        assert cover._obstacles(acb(2), arb(0.625))
        assert cover._obstacles(acb(5, 1), arb(1.25))  # it meets its mirror image
        assert cover.discs == [Disc(fmpq(1), fmpq(5, 8), 1)]
        assert not cover._obstacles(acb(1.5), arb(1.5))
        assert cover.discs == [Disc(fmpq(3, 2), fmpq(3, 2), 2)]


def test_the_plot_draws_the_discs_to_scale():
    result = approx_roots(WILKINSON, tol=0)
    ax = plot_roots(result, Figure().subplots(), discs=1e-12)
    discs = result.enclosures(1e-12)
    drawn = [(complex(*circle.center), circle.radius) for circle in ax.patches]
    assert drawn == [(complex(centre), float(radius)) for centre, radius, _ in discs]
    assert [text.get_text() for text in ax.texts] == [f"{max(d.count for d in discs)} roots"]
    assert not plot_roots(result, Figure().subplots()).patches
    with pytest.raises(InputError, match="approx_roots only"):
        plot_roots(approx_gcd([1, 2], [1, 3]), Figure().subplots(), discs=True)


def test_the_plot_magnifies_a_cluster_and_shrinks_a_crowd():
    cluster = approx_roots(np.poly([1, 1.01, 1.02, 1.03, 40]), tol=0)
    (inset,) = plot_roots(cluster, Figure().subplots()).child_axes
    assert 0.9 < inset.get_xlim()[0] < 1 < 1.03 < inset.get_xlim()[1] < 1.1
    rings = [plot_roots(approx_roots(x**n - 2.5), Figure().subplots()) for n in (8, 120)]
    assert rings[1].lines[0].get_markersize() < rings[0].lines[0].get_markersize() == 8
    assert not rings[1].child_axes


@pytest.mark.parametrize(
    "f, tol, is_merged",
    [
        ([1, -2.0001, 1.0001], 1e-3, True),
        ([1000, -2000, 999], 1e-2, True),
        ([1, -2.2, 1.21 + 1e-14], None, True),
        ([1, -2.2, 1.21], None, False),
        ([1, -2.2, 1.21], 1e-3, False),
    ],
)
def test_printing_says_if_merged_roots_lie_in_different_discs(f, tol, is_merged):
    result = approx_roots(f, tol=tol)
    assert list(result.roots.values()) == [2] and len(result.enclosures()) == 1 + is_merged
    assert ("digits keep apart" in str(result)) == is_merged and "1 separate" not in str(result)


def test_printing_gives_up_on_discs_that_take_long(monkeypatch):
    result = approx_roots([1, -2.2, 1.21])
    monkeypatch.setattr(budget, "_WHOLE", 100)
    assert "it takes long" in str(result) and result.enclosures()[0].count == 2


def test_a_circle_round_an_exact_multiple_root_takes_few_steps(monkeypatch):
    monkeypatch.setattr(budget, "_WHOLE", 20_000)
    assert "it takes long" not in str(approx_roots([1.0, -4.0, 5.0, -2.0], dps=50))
