"""The answer whose polynomials are known outright, with no factors to find or refine."""

from collections.abc import Sequence

from ..._arithmetic.arrays import Exacts, objects
from ..._arithmetic.exact import ONE, round_vector
from ..._core.question import Settings
from ..certificates.distance.upper import prove_bounds
from ..structures.problem import Problem
from ..structures.sparse_product import common_factor_of_one
from .answer import Answer, Shown


def as_given(
    problem: Problem, vectors: Sequence[Exacts], settings: Settings, as_floats: bool
) -> Answer:
    """Floats are used only if rounding to them keeps the answer within `tol`."""
    model = common_factor_of_one(problem)

    def answer(bits: int | None) -> Answer:
        values = [round_vector(f, bits) if bits else f for f in vectors]
        one = Shown(objects([ONE]), support=model.sparse_support(0))
        shown = [Shown(f, bits, support=model.sparse_support(j)) for j, f in enumerate(values, 1)]
        bounds = prove_bounds(problem, model, [one.vector, *values], values, settings.bits)
        assert bounds is not None  # the values have the inputs' own monomials
        return Answer(problem, model, (one, *shown), tuple(shown), bounds, settings.bits)

    rounded = answer(settings.bits) if as_floats else None
    if rounded and rounded.bounds.upper <= settings.tol and not rounded.bounds.violation:
        return rounded
    return answer(None)
