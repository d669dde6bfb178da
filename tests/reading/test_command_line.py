import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Float, I, Poly, Rational, Symbol
from sympy.abc import x, y

from sympy_agcd import AgcdError, InputError, parse_polynomial
from sympy_agcd.__main__ import main


def test_the_readme_command():
    words = ["x^2 - 6x + 5", "x^2 - 6.3x + 5.72", "--degree", "1", "--weights", "absolute"]
    done = subprocess.run(
        [sys.executable, "-m", "sympy_agcd", *words], capture_output=True, text=True, check=True
    )
    assert "x - 5.098904192" in done.stdout and "0.0215941" in done.stdout


def test_a_leading_minus_and_many_digits(capsys):
    assert (
        main(
            ["-x^2+6x-5", "--degree", "1", "x^2-6.3x+5.72", "--dps", "40", "--weights", "absolute"]
        )
        == 0
    )
    assert "5.09890419224621015862834113032521244991" in capsys.readouterr().out


@pytest.mark.parametrize(
    "words, cause",
    [
        (["x - 6,3", "x"], "decimal comma"),
        (["x", "x", "--tol", "big"], "tol must be"),
        (["x", "x", "--degree", "-1"], "degree"),
    ],
)
def test_errors_are_one_line(words, cause, capsys):
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize(
    "text, expected",
    [
        ("x² \u2212 1E-3x", x**2 - Float("0.001") * x),
        ("2(x+1)(x-1)y", 2 * (x + 1) * (x - 1) * y),
        ("-x**2 + --3/4 xy", -(x**2) + Rational(3, 4) * x * y),
        ("\ufeff (1+2i)·x1\u00a0\r\n", (1 + 2 * I) * Symbol("x1")),
        ("2^3^2 + .5", Float("512.5")),
        ("1.5*10^-3", Float("0.0015")),
    ],
)
def test_spellings(text, expected):
    assert (parse_polynomial(text) - expected).expand().is_zero


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "it ends"),
        ("x +", "it ends"),
        ("(x + 1", "closing bracket"),
        ("x + 1)", "an operator"),
        ("1 000x", "without an operator"),
        ("1.2.3", "without an operator"),
        ("x^0.5", "whole number"),
        ("1/x", "divides by a variable"),
        ("x/(1-1)", "zero"),
        ("sin(x)", "sin has no place"),
        ("x + NaN", "NaN has no place"),
        ("x = 1", "equals sign"),
        ("__import__('os')", "'_' stands"),
    ],
)
def test_causes_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_polynomial(text)


@settings(max_examples=150)
@given(
    st.dictionaries(
        st.tuples(st.integers(0, 12), st.integers(0, 3)),
        st.floats(-1e30, 1e30, allow_subnormal=False).filter(bool),
        min_size=1,
    ),
    st.randoms(use_true_random=False),
)
def test_any_spelling_of_a_polynomial_reads_back(terms, random):
    pick, text = random.choice, ""
    for exponents, c in terms.items():
        powers = "".join(
            f"{pick(['', '*', ' ', ' * '])}{v}{pick(['^', '**', ' ^ '])}{e}"
            for v, e in zip("xy", exponents, strict=True)
        )
        text += (
            pick([" - ", "-", " \u2212 "] if c < 0 else [" + ", "+"])
            + pick([repr(abs(c)), f"{abs(c):.17E}"])
            + powers
        )
    found = Poly(parse_polynomial(text), x, y).as_dict()
    assert {m: float(c) for m, c in found.items()} == pytest.approx(terms, rel=1e-15, abs=0)


@pytest.mark.filterwarnings("ignore::sympy_agcd.AgcdWarning")
@settings(max_examples=300)
@given(st.text("xy019.ed_+-*/^()[] ,²₁½·i\u2212", max_size=14) | st.text(max_size=8))
def test_any_text_is_a_polynomial_or_a_clear_error(text):
    try:
        assert parse_polynomial(text).is_polynomial() is not False
    except AgcdError as error:
        assert "Cannot read" in str(error) or "limit" in str(error)


def test_a_long_gcd_is_printed_whole(capsys):
    assert main(["(x^14 - 1)(x + 2)", "(x^14 - 1)(x + 3)"]) == 0
    assert "digits" not in capsys.readouterr().out
    assert main(["(x + 1)^14 (x + 2)", "(x + 1)^14 (x + 3)"]) == 0
    assert capsys.readouterr().out.endswith("91*x**2 + 14*x + 1\n")


def test_digits_find_the_factor_of_typed_decimals(capsys):
    assert main(["x^2 - 0.5667x + 0.07778", "x^2 + 0.3667x - 0.2333", "--digits", "4"]) == 0
    assert "bars" in (printed := capsys.readouterr().out) and "gcd        x - " in printed


PAIR = ["x^2 - 6x + 5", "x^2 - 6.3x + 5.72"]


@pytest.mark.parametrize(
    "option", [["-degree", "1"], ["\u2013degree", "1"], ["\u2014deg", "1"], ["degree=1"]]
)
def test_an_option_may_have_other_dashes(option, capsys):
    assert main([*PAIR, "--degree", "1"]) == 0
    expected = capsys.readouterr()
    assert main([*PAIR, *option]) == 0
    assert capsys.readouterr() == expected and "gcd        x - 5." in expected.out


def test_pieces_that_the_shell_has_split_are_noticed(capsys):
    assert main(["x^2", "-", "1", "x", "-", "1"]) == 2
    assert "in quotes" in capsys.readouterr().err
    assert main([*PAIR, "-d", "1"]) == 0
    assert "'1' was read as a polynomial of its own" in capsys.readouterr().err


def test_a_warning_about_the_text_names_the_flag_that_settles_it(capsys):
    words = ["Kp^2 - 1", "Kp - 1"]
    assert main(words) == 0
    assert "pass --symbols Kp" in capsys.readouterr().err
    assert main([*words, "--symbols", "Kp"]) == 0
    printed = capsys.readouterr()
    assert "gcd        Kp - 1" in printed.out and not printed.err
