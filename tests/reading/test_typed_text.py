"""Typed text is read as it was meant, or refused, or read with a warning that gives both ways."""

import re

import pytest
from sympy import Float, I, Rational, Symbol, pi, symbols
from sympy.abc import a, b, c, d, k, m, p, s, w, x, y, z

from sympy_agcd import AgcdWarning, InputError, OptionError, parse_polynomial

x1, x2, x10, K, Kp, Ki, K_p, K_i = symbols("x1 x2 x10 K Kp Ki K_p K_i")
tau, zeta, omega_n = symbols("tau zeta omega_n")


@pytest.mark.parametrize(
    "text, expected",
    [
        ("xy + 2x + 3i", x * y + 2 * x + 3 * I),
        ("ax^2 + bxy + abc", a * x**2 + b * x * y + a * b * c),
        ("ms^2 + cs + k", m * s**2 + c * s + k),
        ("a^2 + 2*ab + b*xyz", a**2 + 2 * a * b + b * x * y * z),
        ("2pix + jw", 2 * pi * x + I * w),
        ("x1x2 + x", x1 * x2 + x),
        ("x+½", x + Rational(1, 2)),
        ("1¾x − ⅓", Rational(7, 4) * x - Rational(1, 3)),
        ("x₁+x₂²", x1 + x2**2),
        ("Kₚs + K_{i}", K_p * s + K_i),
        ("K_p*s + K_i", K_p * s + K_i),
        ("Pi*x + PI", pi * x + pi),
        ("tau s + 2*zeta*omega_n", tau * s + 2 * zeta * omega_n),
        ("𝑥² − 𝜋ｙ", x**2 - pi * y),
        ("1.5×10⁻³x", Float("0.0015") * x),
        ("2·10^3·x", 2000 * x),
        ("0.15D+03x - 0.25D-10", 150.0 * x - 2.5e-11),
        ("[x + 1]{x - 1}\r\n + 1/2x", x**2 - 1 + x / 2),
    ],
)
def test_text_with_one_meaning_is_read_without_a_warning(text, expected):
    assert (parse_polynomial(text) - expected).expand().is_zero


@pytest.mark.parametrize(
    "text, expected, advice",
    [
        ("Kp*s+Ki", K * p * s + I * K, "Kp was read as K*p. For one variable, pass symbols='Kp'"),
        ("xi^2", -x, "x*i, with the imaginary unit"),
        ("s^2 + kp s", s**2 + k * p * s, "symbols='kp'"),
        ("mass*x", m * a * s**2 * x, "symbols='mass'"),
        ("K_ps", Symbol("K_ps"), "write K_p*s"),
        ("i + j", 2 * I, "each read as the imaginary unit"),
        ("1d-3x", d - 3 * x, "write 1e-3"),
        ("2 e-3", 2 * Symbol("e") - 3, "write 2e-3"),
        ("1.5x10^3", 1.5 * x10**3, "write 1.5*10^n"),
        ("2·5x", 10 * x, "write 2.5"),
        ("1.25(4)x", 5.0 * x, "uncertainty"),
        ("3x2 + x", 3 * x2 + x, "write x^2"),
        ("p(x) + 1", p * x + 1, "read as p*x"),
        ("x/2y", x * y / 2, "only the number divides"),
        ("x^1/2", x / 2, "the exponent is 1"),
        ("1 -3 -2", -4, "added up"),
        ("x - 2\nx - 1", -x - 1, "line break"),
        ("\u0445 + x", Symbol("\u0445") + x, "Cyrillic"),
    ],
)
def test_a_possible_reading_stands_and_a_warning_gives_the_other(text, expected, advice):
    with pytest.warns(AgcdWarning, match=re.escape(advice)) as caught:
        assert (parse_polynomial(text) - expected).expand().is_zero
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("cot(x)", "cot has no place"),
        ("2 sec x", "sec has no place"),
        ("Max(x, 1)", "Max has no place"),
        ("gamma(x)", "gamma has no place"),
        ("[1 -3 -2]", "list of coefficients"),
        ("[1, -3.5, 2+1i];", "list of coefficients"),
        ("a[0]x + a[1]", "index"),
        ("0·5x", "raised decimal point"),
        ("1.5 x 10^3", "times sign"),
        ("1.5x10⁻³", "times sign"),
        ("xⁿ", "'ⁿ' stands"),
        ("x + ②", "'②' stands"),
    ],
)
def test_a_reading_that_nobody_means_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_polynomial(text)


def test_declared_names_are_variables():
    assert parse_polynomial("Kps + Ki", symbols="Kp, Ki") == Kp * s + Ki
    assert parse_polynomial("2d-3 + tank i", symbols=["d", "tank", "i"]) == (
        2 * d - 3 + Symbol("tank") * Symbol("i")
    )
    positive = Symbol("x", positive=True)
    assert parse_polynomial("xy + x1", symbols=positive) == positive * y + x1
    with pytest.raises(InputError, match="sin has no place"):
        parse_polynomial("sin(s)", symbols="s")


@pytest.mark.parametrize("names", ["a+b", [""], 3, [x + 1], "2x"])
def test_declared_names_must_be_names(names):
    with pytest.raises(OptionError, match="symbols takes names"):
        parse_polynomial("x", symbols=names)
