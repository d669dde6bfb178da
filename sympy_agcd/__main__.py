"""The command line: python -m sympy_agcd "x^2 - 6x + 5" "x^2 - 6.3x + 5.72" --degree 1."""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import sympy

from . import __version__, approx_gcd, parse_polynomial
from ._base.errors import AgcdError, AgcdWarning, InputError, warn
from ._results.forms.polys import MOST_TERMS

_OPTIONS: dict[str, dict[str, Any]] = {
    "degree": {"type": int, "help": "the least degree of the common factor"},
    "tol": {"help": 'the largest distance allowed, or "auto"'},
    "digits": {"type": int, "help": "the significant digits of the decimals typed"},
    "weights": {"help": "absolute, relative, scaled, coefficientwise or bars"},
    "method": {"help": "auto, stln, risvd or ctls"},
    "field": {"help": "real or complex"},
    "dps": {"type": int, "help": "the precision in decimal digits"},
    "symbols": {"help": 'variables whose names are words, for example "Kp Ki"'},
    "progress": {"action": "store_true", "help": "show a status line"},
    "version": {"action": "version", "version": __version__},
}
_QUOTING = 'Put each polynomial in quotes, as in "x^2 - 1", and two dashes before an option.'


def _as_meant(word: str) -> str:
    """-degree, –degree (a word processor's) and degree=1 are options, and -x^2+1 is none."""
    if match := re.fullmatch(r"([-\u2010-\u2015\u2212]*)([a-z]{3,})(=.*)?", word):
        dashes, start, value = match.groups("")
        for name in (*_OPTIONS, "help"):
            if name == start or (dashes and name.startswith(start)):
                return f"--{name}{value}"
    return f" {word}" if re.match(r"-(?!-|h$)", word) else word  # argparse passes over a space


def _arguments(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m sympy_agcd",
        description="Find the nearest polynomials that have a common factor.",
    )
    parser.add_argument("polynomials", nargs="+", help='for example "x^2 - 6.3x + 5.72"')
    for name, settings in _OPTIONS.items():
        parser.add_argument(f"--{name}", **settings)
    return parser.parse_intermixed_args([_as_meant(word) for word in words])


def _polynomial(word: str, dps: int | None, symbols: str | None) -> sympy.Expr:
    """A lone sign or number is most often a piece of something that the shell has split."""
    text = word.strip()
    if text in ("+", "-", "*"):
        raise InputError(f"The argument {text!r} is no polynomial. {_QUOTING}")
    f = parse_polynomial(text, dps=dps, symbols=symbols)
    if f.is_number and not f.is_zero:
        warn(f"The argument {text!r} was read as a polynomial of its own. {_QUOTING}", AgcdWarning)
    return f


def _run(polynomials: list[str], symbols: str | None, tol: str | None, **options: Any) -> None:
    polys = [_polynomial(word, options["dps"], symbols) for word in polynomials]
    if tol is not None:
        options["tol"] = "auto" if tol.lower() == "auto" else parse_polynomial(tol)
    result = approx_gcd(*polys, **options)
    print(result)
    if options["dps"] or result.gcd.length() > MOST_TERMS:
        print(f"\ngcd to {result.dps} digits: {sympy.sstr(result.gcd.as_expr())}")


def main(words: Sequence[str] | None = None) -> int:
    options = vars(_arguments(sys.argv[1:] if words is None else words))
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            _run(**options)
    except AgcdError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    for warning in caught:
        message = re.sub(r"pass symbols='(\w+)'", r"pass --symbols \1", str(warning.message))
        print(f"warning: {message}", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
