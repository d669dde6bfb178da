"""The printed lines that say what reading changed in the input."""

from collections.abc import Sequence

import sympy

from ..._arithmetic.exact import round_vector
from ..._polynomials.finishing.answer import Shown
from ..._polynomials.structures.support import Sparse, Terms
from ..._reading.written import Reading
from ..forms.polys import polynomial_line
from ..shared import display
from ..shared.display import Line

_DUST_BITS = 13  # three digits
_FACTOR_BITS = 36  # ten digits, as elsewhere in a printed result
_MOST_FACTORS = 4  # an elimination cancels one pivot per row


def _line(terms: Terms, gens: Sequence[sympy.Expr], bits: int) -> Line:
    f = Sparse.from_terms(terms, len(gens))
    rounded = round_vector(f.vector, bits)
    whole = all(getattr(z, "q", 0) == 1 and z.height_bits() < bits for z in rounded)
    return polynomial_line(Shown(rounded, None if whole else bits, support=f.support), gens)


def reading_lines(reading: Reading, gens: Sequence[sympy.Expr]) -> list[Line]:
    lines = []
    for i, dust in enumerate(reading.dust):
        if dust:
            source = f" in input {i}" if len(reading.dust) > 1 else ""
            text = f"{{}}{source} is within its error bars of zero, and is dropped"
            lines.append(display.sentence("dust", text, _line(dust, gens, _DUST_BITS)))
    if reading.cancelled:
        shown = [_line(f, gens, _FACTOR_BITS) for f in reading.cancelled[:_MOST_FACTORS]]
        text = ", ".join(["{}"] * len(shown))
        if len(reading.cancelled) > len(shown):
            text += f" and {len(reading.cancelled) - len(shown)} more"
        text += " cancelled inside the nested fraction, "
        if reading.is_cancelled_exactly:
            text += "exactly"
        else:
            text += "within the error bars; what is proved is about the fraction that was left"
        lines.append(display.sentence("inside", text, *shown))
    return lines
