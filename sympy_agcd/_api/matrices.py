"""The structured matrices, for users to look at.

Each is an `mpmath.matrix` whose entries are correctly rounded to `dps` digits. Monomials label
rows and columns from the greatest down in the term `order`; in one variable, that puts the
highest power first.
"""

from dataclasses import replace
from typing import Any

import mpmath
import numpy as np

from .._arithmetic.arrays import Array, integers
from .._arithmetic.exact import nonzero
from .._arithmetic.univariate import divide
from .._base.errors import InputError, OptionError
from .._base.limits import check_matrix
from .._core.data.affine import AffineStructure
from .._polynomials.structures import bezout, ruppert
from .._polynomials.structures.linear_polynomial import LinearPolynomial
from .._polynomials.structures.space import Space
from .._polynomials.structures.sylvester import Sylvester
from .._reading.inputs import Inputs, read_polynomials
from .._reading.options import Options, read_dps, read_order, whole_number
from .._reading.signatures import named_generators, options_among, public
from .._results.shared.outputs import to_matrix

_ENTRY_WORDS = 32  # the memory of one mpmath entry, in doubles


class _Reading:
    def __init__(self, polys: Any, options: Options) -> None:
        self.inputs: Inputs = read_polynomials(
            polys, options.get("gens"), read_dps(options.get("dps"))
        )
        self.order = read_order(options.get("order") or self.inputs.order)
        self.space = Space(len(self.inputs.gens))
        self.degrees = list(map(self.space.degree, self.inputs.vectors))

    def ranking(self, blocks: list[Array]) -> Array:
        """The positions of the blocks' monomials, greatest first within each block."""
        places, first = [], 0
        for block in blocks:
            monomials = list(map(tuple, block.tolist()))
            places += sorted(
                range(first, first + len(block)),
                key=lambda i: self.order(monomials[i - first]),
                reverse=True,
            )  # noqa: B023
            first += len(block)
        return np.array(places, dtype=int)

    def by_degree(self, degrees: list[int]) -> Array:
        return self.ranking(list(map(self.space.exponents, degrees)))

    def matrix(self, structure: AffineStructure, rows: Array, columns: Array) -> mpmath.matrix:
        order = np.argsort(rows)
        exact = replace(
            structure,
            shape=(len(rows), structure.shape[1]),
            rows=order[np.searchsorted(rows[order], structure.rows)],
            values=integers(structure.values),
        )
        entries = exact.with_columns(columns).matrix(np.concatenate(self.inputs.vectors))
        return to_matrix(entries, self.inputs.bits)

    def univariate_pair(self, name: str) -> tuple[Array, Array]:
        if self.space.variables > 1 or not max(self.degrees):
            raise InputError(
                f"{name} needs polynomials in one variable that are not both constant."
            )
        check_matrix(max(self.degrees), max(self.degrees), _ENTRY_WORDS)
        f, g = self.inputs.vectors
        return f, g


@public
def convolution_matrix(
    f: Any, degree: int, *, dps: int | None = None, order: Any = None, gens: Any = None
) -> mpmath.matrix:
    """The matrix that takes the coefficients of u, of total degree `degree`, to those of f * u.

    >>> from sympy_agcd import convolution_matrix
    >>> print(convolution_matrix([1, 2], 1))
    [1.0  0.0]
    [2.0  1.0]
    [0.0  2.0]
    """
    options = options_among(locals())
    reading = _Reading([f], options)
    degree = whole_number("degree", degree, 0) or 0
    space, total = reading.space, reading.degrees[0] + degree
    space.check_degree(total)
    check_matrix(space.size(total), space.size(degree), _ENTRY_WORDS)
    structure = LinearPolynomial.generic(space, reading.degrees[0]).times(
        LinearPolynomial.generic(space, degree)
    )
    return reading.matrix(structure, reading.by_degree([total]), reading.by_degree([degree]))


@public
def sylvester_matrix(
    *polys: Any, k: int = 1, dps: int | None = None, order: Any = None, gens: Any = None
) -> mpmath.matrix:
    """The matrix that has a null vector exactly when the GCD's total degree is at least k.

    Block row j holds the convolution matrix of the first input on the diagonal, and that of
    input j in the last block column (Kaltofen, Yang and Zhi 2006).

    >>> from sympy_agcd import sylvester_matrix
    >>> print(sylvester_matrix([1, -3, 2], [1, -1]))
    [ 1.0   1.0   0.0]
    [-3.0  -1.0   1.0]
    [ 2.0   0.0  -1.0]
    """
    options = options_among(locals())
    reading, k = _Reading(polys, options), whole_number("k", k, 1) or 1
    degrees = reading.degrees
    if len(degrees) < 2 or k > min(degrees):
        raise OptionError(
            f"sylvester_matrix needs two or more polynomials of degree k={k} or more, but the "
            f"degrees are {degrees}."
        )
    sylvester = Sylvester(reading.space, degrees, k, pivot=0)
    check_matrix(sum(sylvester.heights), sum(sylvester.widths), _ENTRY_WORDS)
    rows = reading.by_degree([degrees[0] + n - k for n in degrees[1:]])
    return reading.matrix(
        sylvester.structure, rows, reading.by_degree([n - k for n in (*degrees[1:], degrees[0])])
    )


@public
def bezout_matrix(
    f: Any, g: Any, *, dps: int | None = None, order: Any = None, gens: Any = None
) -> mpmath.matrix:
    """The symmetric matrix of (f(x) g(y) - f(y) g(x)) / (x - y), highest powers first.

    Its nullity is the degree of the GCD.

    >>> from sympy_agcd import bezout_matrix
    >>> print(bezout_matrix([1, -3, 2], [1, -1]))
    [ 1.0  -1.0]
    [-1.0   1.0]
    """
    options = options_among(locals())
    reading = _Reading([f, g], options)
    matrix = bezout.bezout(*reading.univariate_pair("bezout_matrix"))
    places = reading.by_degree([len(matrix) - 1])
    return to_matrix(matrix[np.ix_(places, places)], reading.inputs.bits)


@public
def multiplication_matrix(
    f: Any, g: Any, *, dps: int | None = None, order: Any = None, gens: Any = None
) -> mpmath.matrix:
    """The matrix of multiplication by g modulo f, highest powers first, by Barnett's formula.

    Its eigenvalues are the values of g at the roots of f, and its nullity is the degree of the
    GCD.

    >>> from sympy_agcd import multiplication_matrix
    >>> print(multiplication_matrix([1, -3, 2], [1, -1]))
    [ 2.0   1.0]
    [-2.0  -1.0]
    """
    options = options_among(locals())
    reading = _Reading([f, g], options)
    modulus, factor = reading.univariate_pair("multiplication_matrix")
    if len(modulus) < 2:
        raise InputError(
            "The first polynomial is the modulus, and must not be constant. Swap the arguments."
        )
    places = reading.by_degree([len(modulus) - 2])
    matrix = bezout.multiplication(modulus, divide(factor, modulus)[1])
    return to_matrix(matrix[np.ix_(places, places)], reading.inputs.bits)


@public
def ruppert_matrix(
    f: Any, *generators: Any, dps: int | None = None, order: Any = None, gens: Any = None
) -> mpmath.matrix:
    """The matrix that has a null vector when f factors over the complex numbers.

    For degrees m in x and n in y it has 4mn - 2m rows and 2mn + n - 1 columns: the unknowns are
    the coefficients of g and h in d/dy (g / f) = d/dx (h / f), with degrees up to (m - 1, n) and
    (m, n - 2). More variables give one such equation per pair. Where f has no repeated factor
    and none free of x, the nullity is one less than the number of factors.

    >>> from sympy.abc import x, y
    >>> from sympy_agcd import ruppert_matrix
    >>> matrix = ruppert_matrix(x**2 - y**2)
    >>> matrix.rows, matrix.cols
    (12, 9)
    """
    gens = named_generators(generators, gens)
    options = options_among(locals())
    reading = _Reading([f], options)
    space, (vector,) = reading.space, reading.inputs.vectors
    places = nonzero(vector)
    exponents = space.exponents(reading.degrees[0])[places]
    if space.variables < 2 or not exponents.max(axis=0, initial=0).all():
        raise InputError(
            "ruppert_matrix needs a polynomial in two or more variables, each of which occurs in "
            "it."
        )
    tops, axes = exponents.max(axis=0), np.eye(space.variables, dtype=int)
    lowered = [*axes[:-1], 2 * axes[-1]]
    pairs = [(i, j) for i in range(space.variables) for j in range(i + 1, space.variables)]
    check_matrix(
        len(pairs) * int(np.prod(2.0 * tops + 1)),
        space.variables * int(np.prod(tops + 1.0)),
        _ENTRY_WORDS,
    )

    def box(limits: Array) -> Array:
        return np.indices((limits + 1).tolist()).reshape(space.variables, -1).T

    supports = [box(tops - each) for each in lowered]
    terms = LinearPolynomial(space, reading.degrees[0], exponents, places, np.ones(len(places)))
    height = space.size(2 * int(tops.sum()))
    structure = ruppert.closed_forms(terms, supports, height)
    equations = [
        box(2 * tops - axes[i] - lowered[j])
        if space.variables == 2
        else box(2 * tops - axes[i] - axes[j])
        for i, j in pairs
    ]
    rows = np.concatenate(
        [place * height + space.index(each) for place, each in enumerate(equations)]
    )
    return reading.matrix(structure, rows[reading.ranking(equations)], reading.ranking(supports))
