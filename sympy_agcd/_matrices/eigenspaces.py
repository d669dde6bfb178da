"""An answer about Jordan structure: the eigenvalues with their chains, and its proved distance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arithmetic.arrays import Array, Exacts, conj, imag, objects, real
from .._arithmetic.exact import ONE, ZERO, Exact, parts
from .answers import Neighbour, proved
from .chains import nilpotent
from .dense import side_by_side
from .problem import MatrixProblem
from .proofs import jordan_change


@dataclass(frozen=True, eq=False)
class Eigenspace:
    """An eigenvalue with its columns of P, exactly. Numbers that are not rational are floats."""

    value: Exact
    sizes: tuple[int, ...]  # of its blocks, falling
    chains: Array
    has_rational_value: bool
    has_rational_chains: bool

    def conjugate(self) -> "Eigenspace":
        return replace(self, value=self.value.conjugate(), chains=conj(self.chains))


@dataclass(frozen=True, eq=False)
class JordanAnswer(Neighbour):
    spaces: tuple[Eigenspace, ...]  # by rising real and then imaginary part

    def factors(self) -> tuple[Array, Exacts]:
        """P and J."""
        return _similarity(self.spaces)


def _similarity(spaces: Sequence[Eigenspace]) -> tuple[Array, Exacts]:
    p = side_by_side([each.chains for each in spaces])
    j = np.where(nilpotent([k for each in spaces for k in each.sizes]), ONE, ZERO)
    np.fill_diagonal(j, objects(each.value for each in spaces for _ in range(sum(each.sizes))))
    return p, j


def _real_similarity(spaces: Sequence[Eigenspace]) -> tuple[Array, Exacts]:
    """Real factors with the same P J P**-1, from the upper eigenvalue of each conjugate pair."""
    halves, turns, first = [], [], 0
    for each in spaces:
        (re, im), size = parts(each.value), sum(each.sizes)
        halves.append(replace(each, value=re, chains=real(each.chains)))
        if im:
            halves.append(replace(each, value=re, chains=imag(each.chains)))
            turns += [(first + k, first + size + k, im) for k in range(size)]
        first += 2 * size if im else size
    p, j = _similarity(halves)
    for upper, lower, im in turns:
        j[upper, lower], j[lower, upper] = im, -im
    return p, j


def with_conjugates(problem: MatrixProblem, spaces: Sequence[Eigenspace]) -> list[Eigenspace]:
    """The searches list only the upper eigenvalue of a real matrix's conjugate pair."""
    pairs = [] if problem.is_complex else [each for each in spaces if parts(each.value)[1]]
    return sorted([*spaces, *map(Eigenspace.conjugate, pairs)], key=lambda each: parts(each.value))


def jordan_answer(
    problem: MatrixProblem, spaces: Sequence[Eigenspace], bits: int, nearby: Array | None
) -> JordanAnswer | None:
    """None if rounding has joined two eigenvalues, or may have made P singular.

    A given `nearby` is the input itself, or a rational matrix with this structure.
    """
    every = with_conjugates(problem, spaces)
    if len({parts(each.value) for each in every}) < len(every):
        return None
    factors = _similarity(spaces) if problem.is_complex else _real_similarity(spaces)
    if (change := jordan_change(problem, *factors, bits)) is None:
        return None
    is_rational = nearby is not None and nearby is not problem.entries
    nearby, bounds = proved(problem, change, bits, nearby)
    return JordanAnswer(nearby, is_rational, bits, bounds, tuple(every))
