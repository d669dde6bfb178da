"""The Jordan form of a rational matrix, whose structure exact algebra has given.

Rational eigenvalues get exact chains. The others are irrational, so they are computed and rounded.
"""

from collections.abc import Sequence
from dataclasses import replace

from .._arithmetic.arrays import Exacts, midpoints
from .._arithmetic.exact import TWO, Exact
from .._arithmetic.precision import ball_precision
from .answers import MatrixSubject, too_ill_conditioned
from .chains import Chains, places
from .clusters import chains_of, staircase
from .dense import log_sizes, shifted
from .eigenspaces import Eigenspace, JordanAnswer, jordan_answer, with_conjugates
from .fit import restored, start_at
from .jordan_basis import rounded_jordan_answer
from .problem import MatrixProblem, MatrixSpace, arithmetics
from .rational import Family, jordan_chains, transposed

_EXACT_WORK = (
    20_000_000  # order**4, up to which every simple rational eigenvalue gets exact vectors
)
_STRAYED = 2**20  # times a residual: a fit that needs a larger change has met another matrix


def _scaled_chains(problem: MatrixProblem, known: Eigenspace) -> Chains:
    exponent = int(problem.exponents[0, 0])
    chains = shifted(known.chains, problem.columns[:, None] + places(known.sizes) * exponent)
    chains = shifted(chains, -int(log_sizes(chains).max()))
    return Chains.of(known.value * TWO**-exponent, known.sizes, chains)


def _rough_chains(space: MatrixSpace, value: Exact, sizes: Sequence[int]) -> Chains:
    arithmetic, counts = space.arithmetic, transposed(sizes)
    z = arithmetic.scalar(value * TWO ** -int(space.problem.exponents[0, 0]))
    n = midpoints(space.matrix - arithmetic.identity(len(space.matrix)) * z)
    stairs = staircase(arithmetic, n, sum(sizes), lambda step, _: counts[step])
    return Chains.of(z, sizes, chains_of(arithmetic, n, stairs)[0])


def exact_jordan_answer(
    subject: MatrixSubject, matrix: Exacts, families: Sequence[Family]
) -> JordanAnswer:
    """`matrix` is the problem's, or the one that its decimals stand for."""
    problem, settings, order = subject.problem, subject.settings, len(matrix)
    known, repeated = [], []
    rationals = [each.rational_root() for each in families]
    listed = [z for z in rationals if z is not None]
    is_affordable = order**3 * len(listed) <= _EXACT_WORK
    for family, z in zip(families, rationals, strict=True):
        if z is not None and (is_affordable or family.sizes != (1,) or not z):
            chains = jordan_chains(matrix, z, family.sizes)
            known.append(Eigenspace(z, family.sizes, chains, True, True))
        elif family.sizes != (1,):
            repeated.append(family)
    is_whole = sum(sum(each.sizes) for each in with_conjugates(problem, known)) == order
    if is_whole and (answer := jordan_answer(problem, known, settings.bits, matrix)):
        return answer

    own = replace(problem, entries=matrix, held=problem.held & False, radii=None)
    for arithmetic in arithmetics(settings):
        with arithmetic:
            space = MatrixSpace(own, settings, arithmetic)
            with ball_precision(space.residual_bits):
                exact = [_scaled_chains(own, each) for each in known]
            roots = [(z, each.sizes) for each in repeated for z in each.roots(space.residual_bits)]
            start = start_at(space, [_rough_chains(space, *each) for each in roots])
            point = restored(start) if roots else start
            if point is None or point.distance > _STRAYED * space.goal * space.size:
                continue
            point = start_at(space, [*exact, *point.parts])
            if answer := rounded_jordan_answer(subject, point, matrix, known, listed):
                return answer
    raise too_ill_conditioned()
