"""The shared pieces of sparse polynomials: those of their images on a curve, lifted."""

from functools import partial

import numpy as np

from ...._core.question import NOTHING, Outcome
from ...search.question.monomial_factors import shared_monomials
from ...search.sparse.on_terms import (
    Structure,
    monomial_in_doubles,
    on_a_curve,
    refined,
    without_content,
)
from ...search.sparse.torus import Attempt, Torus
from ..operation import LadderOperation, ladder
from .pieces import arranged


def lifted_pieces(lcm: LadderOperation, torus: Torus, attempt: Attempt) -> Outcome:
    """Pieces whose product is the LCM, if any is shared."""
    count = len(torus.problem.data)
    found = on_a_curve(torus, attempt, partial(ladder, lcm), anchors=count)
    contents, rests = zip(
        *(without_content(found.factors[t[-1][0]]) for t in found.terms), strict=True
    )
    owners = [
        {i for i, t in enumerate(found.terms) if j in dict(t[:-1])}
        for j in range(len(found.factors))
    ]
    pieces = [(f, each) for f, each in zip(found.factors, owners, strict=True) if each]
    pieces += [
        (monomial_in_doubles(exponents), each)
        for exponents, each in shared_monomials(np.array(contents))
    ]
    pieces += [(f, {i}) for i, f in enumerate(rests)]
    is_shared = any(len(each) > 1 and f.support.degree for f, each in pieces)
    if not is_shared and torus.problem.input_is_feasible:
        return NOTHING
    one = monomial_in_doubles(0 * contents[0])
    return refined(torus, Structure(*arranged(pieces, count, one)), lcm)
