"""The command line: python -m sympy_agcd "x^2 - 6x + 5" "x^2 - 6.3x + 5.72" --degree 1."""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence

import sympy

from . import AgcdError, __version__, approx_gcd, parse_polynomial
from ._results.forms.polys import MOST_TERMS


def _arguments(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m sympy_agcd",
        description="Find the nearest polynomials that have a common factor.",
    )
    parser.add_argument("polynomials", nargs="+", help='for example "x^2 - 6.3x + 5.72"')
    parser.add_argument("--degree", type=int, help="the least degree of the common factor")
    parser.add_argument("--tol", help='the largest distance allowed, or "auto"')
    parser.add_argument("--digits", type=int, help="the significant digits of the decimals typed")
    parser.add_argument("--weights", help="absolute, relative, scaled, coefficientwise or bars")
    parser.add_argument("--method", help="auto, stln, risvd or ctls")
    parser.add_argument("--field", help="real or complex")
    parser.add_argument("--dps", type=int, help="the precision in decimal digits")
    parser.add_argument("--progress", action="store_true", help="show a status line")
    parser.add_argument("--version", action="version", version=__version__)
    # A space keeps argparse from taking "-x^2+1" for an option.
    return parser.parse_intermixed_args(
        [f" {w}" if re.match(r"-(?!-|h$)", w) else w for w in words]
    )


def main(words: Sequence[str] | None = None) -> int:
    options = vars(_arguments(sys.argv[1:] if words is None else words))
    try:
        polys = [parse_polynomial(text, dps=options["dps"]) for text in options.pop("polynomials")]
        if options["tol"] not in (None, "auto"):
            options["tol"] = parse_polynomial(options["tol"])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = approx_gcd(*polys, **options)
        print(result)
        if options["dps"] or result.gcd.length() > MOST_TERMS:
            print(f"\ngcd to {result.dps} digits: {sympy.sstr(result.gcd.as_expr())}")
    except AgcdError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    for warning in caught:
        print(f"warning: {warning.message}", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
