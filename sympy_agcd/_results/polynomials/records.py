"""The records inside a stored result about polynomials, and how their older forms are read."""

from dataclasses import replace
from typing import Any

from ..._core.data.weighted import Constraints
from ..._polynomials.certificates.distance.upper import Bounds, prove_bounds
from ..._polynomials.certificates.lower.claims import Claim, WithMultiplicities
from ..._polynomials.certificates.lower.few_terms import FewTerms
from ..._polynomials.finishing.answer import Answer, Shown
from ..._polynomials.finishing.monic_products import MonicProduct
from ..._polynomials.structures.bases import Basis
from ..._polynomials.structures.models import Composition, Product
from ..._polynomials.structures.problem import Problem, Unlisted
from ..._polynomials.structures.sparse_product import SparseProduct
from ..._polynomials.structures.support import Support
from ..._reading.written import Reading
from ..shared.outputs import to_rational
from ..shared.storage import migration, storable

storable(Answer, Shown, Bounds, MonicProduct, Reading)
storable(Problem, Basis, Support, Constraints, Unlisted)
storable(Composition, Product, SparseProduct)
storable(Claim, FewTerms, WithMultiplicities, *Claim.__subclasses__())


@migration("Certificate", to_format=2)
def _with_violation_of_nearby(state: tuple[Any, ...]) -> tuple[Any, ...]:
    """A certificate's state in format 1, where `violation` covered the exact product alone."""
    statement, *stated = state
    answer, (*others, violation) = statement.answer, stated
    if not violation:  # the neighbours then met the constraints too
        return state
    factors, nearby = ([f.vector for f in each] for each in (answer.factors, answer.nearby))
    proved = prove_bounds(answer.problem, answer.model, factors, nearby, answer.bits)
    if proved is None or violation < to_rational(answer.bounds.violation):  # it never verified
        return state
    answer = replace(answer, bounds=replace(answer.bounds, violation=proved.violation))
    return replace(statement, answer=answer), *others, max(violation, to_rational(proved.violation))
