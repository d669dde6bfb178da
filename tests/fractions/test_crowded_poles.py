"""Sampled systems, whose poles and zeros crowd towards z = 1. The roots are planted exactly."""

import warnings

import numpy as np
import pytest
from scipy import signal
from sympy import Float, I, Poly, Rational, expand, prod
from sympy.abc import k, s, z

from sympy_agcd import AmbiguousStructureWarning, approx_apart, approx_cancel, approx_roots
from sympy_agcd._polynomials.operations import operation
from sympy_agcd._polynomials.operations.fractions import parametric_terms, partial_fractions
from sympy_agcd._polynomials.operations.fractions import poles as pole_search
from sympy_agcd._polynomials.operations.gcd import common_factor


def rounded(roots, bits=53):
    """The correctly rounded polynomial; a complex root brings its conjugate."""
    exact = [Rational(str(r.real)) + I * Rational(str(r.imag)) for r in roots]
    exact += [r.conjugate() for r in exact if not r.is_real]
    f = Poly(expand(prod(z - r for r in exact)) * Rational(9, 7), z)
    return sum(Float(c, precision=bits) * z**e for (e,), c in f.terms())


def fraction(common, zeros, poles, bits=53):
    return rounded(common + zeros, bits), rounded(common + poles, bits)


def halves(*texts):
    return tuple([float(each) for each in text.split()] for text in texts)


def multiplicities(result):
    poles = result.residue()[1].tolist()
    return sorted(poles.count(p) for p in set(poles) if poles.count(p) > 1)


def whatever_it_warns(function, *inputs, **options):
    with warnings.catch_warnings(action="ignore", category=AmbiguousStructureWarning):
        return function(*inputs, **options)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "poles",
    [
        [0.7964, 0.99244, 0.99244, 0.99585, 0.99585],
        [0.957504, 0.957504, 0.989538, 0.989538, 0.996439],
    ],
)
def test_a_crowd_in_single_precision_is_no_multiple_pole(poles, sign):
    with pytest.warns(AmbiguousStructureWarning):
        assert not multiplicities(approx_apart(fraction([], [], [sign * p for p in poles], 24)))


@pytest.mark.parametrize("pole", [0.9, 0.995, 0.999])
def test_a_fraction_and_its_mirror_image_get_one_verdict(pole):
    def verdict(sign):
        bottom = np.poly(sign * np.array([pole, pole, 0.13])).astype(np.float32)
        with warnings.catch_warnings(record=True, action="always") as caught:
            return multiplicities(approx_apart(([1], bottom))), len(caught)

    assert verdict(1) == verdict(-1) == (([2], 0) if pole < 0.999 else ([], 1))


@pytest.mark.parametrize("pole", [1, -1, 0.5, -0.9, -1.01])
def test_an_integrator_or_a_pole_clear_of_a_crowd_is_multiple_in_single_precision(pole):
    assert multiplicities(approx_apart(fraction([], [], [pole] * 3 + [0.13], 24))) == [3]


@pytest.mark.parametrize(
    "zeros, poles, bits",
    [
        ([0.950412], [0.551787 + 0.73j, 0.974899] + [0.994808] * 3, 24),
        (
            [0.707824, 0.943123 + 0.0389j],
            [0.696384, 0.992324, 0.992587 + 0.00219j, 0.992635] + [0.996374 + 0.0164j] * 3,
            53,
        ),
    ],
)
def test_a_zero_in_a_narrow_blur_near_one_does_not_cancel(zeros, poles, bits):
    with pytest.warns(AmbiguousStructureWarning):
        assert approx_cancel(fraction([], zeros, poles, bits)).degree == 0


@pytest.mark.parametrize("root", [1, 0.9, -1])
@pytest.mark.parametrize("above, below", [(2, 7), (6, 8)])
def test_a_multiple_root_of_both_parts_cancels_though_it_is_a_blur(root, above, below):
    parts = fraction([root] * above, [0.3], [root] * (below - above) + [-0.4])
    assert approx_cancel(parts).degree == above


def test_a_common_root_cancels_though_another_pole_all_but_meets_it():
    assert approx_cancel(fraction([-0.73], [-2.1], [-0.7300001, -5.3, -0.2])).degree == 1


def test_a_zero_beside_triple_poles_does_not_spoil_them():
    poles = [0.422072] * 3 + [0.428426] * 3 + [0.917137 + 0.31j, 0.940606 + 0.0256j]
    result = approx_apart(fraction([0.993163], [0.420392], poles))
    assert multiplicities(result) == [3, 3]
    assert result.cancelled.nroots() == [pytest.approx(0.993163, rel=1e-6, abs=0)]


def test_a_true_factor_cancels_once_the_multiple_poles_have_sharpened_it():
    zeros = [0.762467 + 0.302j, 0.895253, 0.967429 + 0.023j]
    poles = [0.636163, 0.915887 + 0.0867j, 0.936748 + 0.162j] + [0.996628 + 0.00915j] * 3
    result = whatever_it_warns(approx_apart, fraction([0.419807, 0.808792], zeros, poles))
    assert multiplicities(result) == [3, 3] and result.certificate.verify()
    assert result.cancelled.nroots() == pytest.approx([0.419807, 0.808792], rel=1e-6, abs=0)


def test_a_double_root_that_fits_to_the_last_digit_is_found_beside_a_crowd():
    f = rounded([0.564197, 0.814865, 0.897057, 0.966547, 0.966547, 0.991476, 0.993047 + 0.0095j])
    roots = approx_roots(f).roots
    assert [float(r) for r, m in roots.items() if m == 2] == [
        pytest.approx(0.966547, rel=1e-6, abs=0)
    ]


def test_one_that_could_hide_a_tenth_of_its_spacing_is_withheld():
    f = rounded([0.884408 + 0.0142j, 0.995449, 0.995449, 0.995622 + 0.00159j])
    with pytest.warns(AmbiguousStructureWarning):
        assert set(approx_roots(f).roots.values()) == {1}


def test_the_extra_digits_of_close_poles_converge():
    poles = [0.854895, 0.854895, 0.911483 + 0.00865j, 0.976961, 0.97733 + 0.00503j, 0.994698]
    result = whatever_it_warns(approx_apart, fraction([0.894063], [0.713643], poles))
    assert result.status == "converged" and result.dps > 15 and multiplicities(result) == [2]


@pytest.mark.parametrize("seed", [22, 34])
def test_a_triple_pair_close_to_the_axis_is_not_taken_for_one_real_root(seed):
    random = np.random.default_rng(seed)
    pole = np.exp(-(10 ** random.uniform(-2.5, -1)) * np.exp(1j * random.uniform(0.1, 1.5)))
    f = np.poly([pole, pole.conjugate()] * 3 + list(random.uniform(0.3, 1, 2).round(2))).real
    errors = random.normal(size=len(f)) * 1e-9
    tol = 1.5 * np.linalg.norm(errors)
    assert len(approx_roots(f * (1 + errors), tol=tol, weights="coefficientwise").roots) <= 4


def test_poles_are_found_first_where_a_zero_in_their_blur_would_spoil_them(monkeypatch):
    parts, options = fraction([], [0.5004], [0.5] * 3 + [-0.7]), {"tol": 1e-9}
    assert multiplicities(approx_apart(parts, **options)) == [3]
    monkeypatch.setattr(pole_search, "_less_cancelled", lambda *_: None)
    assert multiplicities(approx_apart(parts, **options)) != [3]


def test_poles_are_sought_once_if_the_denominator_can_repeat_no_more(monkeypatch):
    subjects, search = [], operation.highest_within
    monkeypatch.setattr(
        operation, "highest_within", lambda *a: subjects.append(a[-1]) or search(*a)
    )
    assert multiplicities(approx_apart(fraction([0.3], [0.6], [0.9, 0.9, -0.2]))) == [2]
    assert [type(each).__name__ for each in subjects] == ["Gcd", "Multiplicities"]


def test_a_printed_denominator_gets_its_triple_pole():
    assert multiplicities(approx_apart(([1], [1, 0.7071, 0.1667, 0.01309]), digits=4)) == [3]


def test_a_printed_fraction_gets_its_double_pole_after_cancelling():
    top, bottom = (
        [float(f"{c:.5e}") for c in np.poly([-1.8902, *roots]) * scale]
        for roots, scale in (([], 9.37), ([-1.0781, -1.0781, -0.18513], 4.71))
    )
    result = approx_apart((top, bottom), digits=6)
    assert multiplicities(result) == [2] and result.cancelled.degree() == 1


@pytest.mark.parametrize("multiplicity", [2, 3])
def test_a_zero_on_a_multiple_pole_is_reported_as_cancelled(multiplicity):
    result = approx_apart(([1, 0.7], np.poly([-0.7] * multiplicity + [-0.3])))
    assert result.cancelled.degree() == 1 and len(result.residue()[1]) == multiplicity


@pytest.mark.filterwarnings("ignore::sympy_agcd.AmbiguousStructureWarning")
@pytest.mark.parametrize("design", [signal.cheby2(8, 40, 0.005), signal.ellip(10, 1, 40, 0.05)])
def test_residues_that_rounding_blurs_still_carry_the_response(design):
    value, point = approx_apart(design).value, Rational(9999, 10001) + I * Rational(200, 10001)
    top, bottom = (Poly(list(map(Rational, f)), s)(point) for f in design)
    assert abs(value.subs(s, point).n(30) / (top / bottom).n(30) - 1) < 1e-6


@pytest.mark.parametrize("gain", [1, k])
def test_no_term_that_carries_the_value_is_taken_for_a_rounding_error(gain, monkeypatch):
    for module in (partial_fractions, parametric_terms):
        monkeypatch.setattr(module, "is_genuine", lambda *_: False)
    f = (gain * s + 0.7312591) / expand((s + 2**0.5) * (s + gain * 3**0.5))
    assert abs((approx_apart(f, s).value / f).subs({s: 0.3, k: 1.7}) - 1) < 1e-12


@pytest.mark.filterwarnings("ignore::sympy_agcd.ScalingWarning")
def test_a_simple_pole_that_the_fit_brings_onto_a_multiple_one_joins_it():
    top = """-0.3874331580130133 2.0626816684558866 -4.705685585146183 5.9401601148426
        -4.491409666447104 2.0246653384127034 -0.5044900587058814 0.05315779276819751"""
    bottom = """0.9992781288588848 -9.600697532535925 41.91928891059293 -109.8129430052951
        192.2820681616872 -235.7991929904828 206.69591357619726 -129.49643037289957
        56.86361886549084 -16.641170236887383 2.9276510105492273 -0.23470586287324874"""
    result = approx_apart(halves(top, bottom), z, weights="scaled", tol=0.0059, snap=False)
    f, g = result.nearby
    assert multiplicities(result) == [5] and result.certificate.verify()
    assert float(result.value.subs(z, 2)) == pytest.approx(float(f(2) / g(2)), rel=1e-9, abs=0)


def test_a_cancellation_that_would_change_the_response_is_withheld(monkeypatch):
    pair = fraction([0.3], [0.5], [0.9, -0.2])
    assert approx_cancel(pair).degree == approx_cancel(pair, snap=False).degree == 1
    monkeypatch.setattr(common_factor, "keeps_values", lambda *_: False)
    with pytest.warns(AmbiguousStructureWarning):
        assert approx_cancel(pair, snap=False).degree == 0
