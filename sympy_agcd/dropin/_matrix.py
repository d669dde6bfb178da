"""SymPy's `Matrix`, with the methods that depend on a rank or on equal eigenvalues replaced."""

import random
from collections.abc import Callable
from functools import wraps
from typing import Any

import sympy
from sympy.matrices.dense import DenseMatrix
from sympy.matrices.exceptions import MatrixError, NonInvertibleMatrixError

from .._api.linear_algebra import approx_jordan, approx_rank
from ._floats import readable
from ._options import stated
from ._patience import within_limit
from ._rationals import (
    by_parameters,
    digits_for,
    exactly,
    floats_in,
    is_whole,
    noise_in,
    without_dust,
)
from ._rule import Function, replaces, require

_Plain = sympy.MutableDenseMatrix


def _converted(answer: Any, kind: type) -> Any:
    if isinstance(answer, (list, tuple)):
        return type(answer)(_converted(each, kind) for each in answer)
    return kind(answer) if isinstance(answer, sympy.MatrixBase) else answer


def _method(operation: Function) -> Function:
    """The rule, on a copy in SymPy's own class, so that SymPy's methods call only each other."""
    by_the_rule = replaces(getattr(_Plain, operation.__name__))(operation)

    @wraps(by_the_rule)
    def method(self: Any, *args: Any, **keywords: Any) -> Any:
        return _converted(by_the_rule(_Plain(self), *args, **keywords), type(self))

    return method


def _ranked(matrix: sympy.Matrix) -> Any:
    require(all(entry.is_number for entry in matrix))
    return approx_rank(matrix, **stated())


def _is_singular(matrix: sympy.Matrix) -> bool:
    require(matrix.is_square)
    return bool(_ranked(matrix).value < matrix.rows)


def _spectrum(matrix: sympy.Matrix) -> Any:
    require(matrix.is_square and all(entry.is_number for entry in matrix))
    return approx_jordan(matrix, **stated())


def _with_vectors(matrix: sympy.Matrix) -> Any:
    """Integers whose eigenvalues are rational get SymPy's own choice of eigenvectors."""
    result = _spectrum(matrix)
    require(floats_in(list(result.blocks)) or not is_whole(matrix))
    return result


def _chopped(matrix: sympy.Matrix, chop: Any) -> sympy.Matrix:
    return matrix.n(digits_for(matrix), chop=chop) if chop else matrix


def _without_debris(polynomial: Callable[[sympy.Matrix], sympy.Expr], matrix: sympy.Matrix) -> Any:
    """A polynomial in the entries, without the terms that moving the floats by noise would undo."""
    rng, noise = random.Random(0), noise_in(matrix)
    shares = {
        size: rng.uniform(0.5, 1) * rng.choice([-1, 1])
        for size in sorted(map(abs, floats_in(matrix)))
    }
    moved = {
        q: exactly(q) * (1 + noise * sympy.Rational(shares[abs(q)])) for q in floats_in(matrix)
    }
    own, other = (
        sympy.expand(polynomial(each)).as_coefficients_dict()
        for each in (exactly(matrix), matrix.xreplace(moved))
    )
    kept = (c * term for term, c in own.items() if abs(other.get(term, 0) - c) < abs(c))
    return readable(sympy.Add(*kept), digits_for(matrix))


def _in_rationals(matrix: sympy.Matrix) -> sympy.Matrix:
    """Constants such as pi are evaluated, since elimination would make their formulas swell."""
    digits = 2 * digits_for(matrix)

    def rational(z: sympy.Expr) -> sympy.Expr:
        re, im = (q if q.is_Rational else sympy.Rational(q.n(digits)) for q in z.as_real_imag())
        return re + im * sympy.I

    return exactly(matrix).applyfunc(rational)


def _determinant(matrix: sympy.Matrix) -> sympy.Expr:
    entries = matrix.to_DM()
    return entries.domain.to_sympy(entries.det())


def _numbers_and_time(matrix: sympy.Matrix) -> tuple[sympy.Matrix, sympy.Expr]:
    """A and t from A*t, even if t is a sum that SymPy has multiplied out."""
    entries = [by_parameters([entry]) for entry in matrix]
    first = next(entry for entry in matrix if entry.free_symbols)
    term, parts = next(item for item in by_parameters([first]).items() if item[0] != 1)
    numbers = _Plain(*matrix.shape, [sympy.Add(*entry.get(term, ())) for entry in entries])
    time, noise = exactly(sympy.expand(first / sympy.Add(*parts))), noise_in(matrix)
    pairs = zip(matrix, numbers, strict=True)
    require(all(without_dust(exactly([entry, -c * time]), noise) == 0 for entry, c in pairs))
    return numbers, readable(time, digits_for(matrix))


@replaces(_Plain.pow)
def _symbolic_power(matrix: sympy.Matrix, exp: sympy.Expr) -> sympy.Matrix:
    result = _spectrum(matrix)
    is_singular = any(z.is_zero for z in result.blocks)
    require(not (is_singular and False in (exp.is_integer, exp.is_nonnegative)))
    return result.power(exp)


class _Methods(DenseMatrix):
    """What the mutable and the immutable class replace."""

    def as_mutable(self) -> "Matrix":
        """A copy, as a drop-in `Matrix`."""
        return Matrix(self)

    def as_immutable(self) -> "ImmutableDenseMatrix":
        """A copy with the same methods. SymPy's functions work on it, as in `exp(A*t)`."""
        return ImmutableDenseMatrix(self)

    # Numbers need no simplifying, so the flag `simplify` is met by any value.

    @_method
    def rank(self, *, simplify: Any = False) -> int:
        """The rank that `approx_rank` finds."""
        return int(_ranked(self).value)

    @_method
    def nullspace(self, simplify: Any = False) -> Any:
        """That of the nearby matrix of `approx_rank`."""
        return _ranked(self).nullspace()

    @_method
    def columnspace(self, simplify: Any = False) -> Any:
        """That of the nearby matrix of `approx_rank`."""
        return _ranked(self).columnspace()

    @_method
    def rowspace(self, simplify: Any = False) -> Any:
        """The rows of `rref` that are not zero."""
        require(not is_whole(self))
        form, pivots = _ranked(self).rref()
        return [form[i, :] for i in range(len(pivots))]

    @_method
    def rref(self, *, simplify: Any = False, pivots: bool = True) -> Any:
        """That of the nearby matrix of `approx_rank`."""
        form, columns = _ranked(self).rref()
        return (form, columns) if pivots else form

    @_method
    def pinv(self) -> Any:
        """That of the nearby matrix of `approx_rank`."""
        return _ranked(self).pinv()

    @_method
    def det(self, *method: Any, **flags: Any) -> Any:
        """Zero if `approx_rank` finds it singular. With symbols, rounding leaves no terms."""
        if not self.free_symbols and _is_singular(self):
            return sympy.S.Zero
        require(self.is_square and not method and not flags)
        if self.free_symbols:
            require(all(entry.is_polynomial() for entry in self))
            return within_limit(lambda: _without_debris(_determinant, self))
        return readable(_determinant(_in_rationals(self)), digits_for(self))

    @_method
    def inv(self, *method: Any, **flags: Any) -> Any:
        """It raises `NonInvertibleMatrixError` if `approx_rank` finds the matrix singular."""
        if _is_singular(self):
            raise NonInvertibleMatrixError("The matrix is singular but for rounding; see pinv().")
        require(not method and not flags)
        return readable(_in_rationals(self).inv(), digits_for(self))

    @_method
    def charpoly(self, x: Any = None) -> Any:
        """Without the terms that only rounding leaves."""
        require(self.is_square and all(entry.is_polynomial() for entry in self))
        # SymPy chooses the variable, and the class, which is a PurePoly only up to 1.14.
        symbols = self.applyfunc(lambda entry: sympy.Add(*entry.free_symbols))
        like = symbols.charpoly() if x is None else symbols.charpoly(x)
        return type(like)(_without_debris(lambda m: m.charpoly(like.gen).as_expr(), self), like.gen)

    @_method
    def eigenvals(
        self, error_when_incomplete: bool = True, *, multiple: bool = False, simplify: Any = False
    ) -> Any:
        """The eigenvalues and multiplicities of `approx_jordan`."""
        values = dict(_spectrum(self).eigenvals())
        return [z for z, m in values.items() for _ in range(m)] if multiple else values

    @_method
    def eigenvects(
        self, error_when_incomplete: bool = True, *, simplify: Any = False, chop: Any = False
    ) -> Any:
        """Those of the nearby matrix of `approx_jordan`."""
        found = _with_vectors(self).eigenvects()
        return [(z, m, [_chopped(v, chop) for v in vectors]) for z, m, vectors in found]

    @_method
    def is_diagonalizable(self, reals_only: bool = False) -> bool:
        """Whether `approx_jordan` finds only blocks of size 1."""
        result = _spectrum(self)
        return bool(result.is_diagonalizable()) and (
            not reals_only or all(z.is_real for z in result.blocks)
        )

    @_method
    def diagonalize(
        self, reals_only: bool = False, sort: bool = False, normalize: bool = False
    ) -> Any:
        """(P, D) from `approx_jordan`."""
        result = _with_vectors(self)
        if not result.is_diagonalizable() or (
            reals_only and not all(z.is_real for z in result.blocks)
        ):
            raise MatrixError("Matrix is not diagonalizable")
        pairs = [(z, v) for z, _, vectors in result.eigenvects() for v in vectors]
        if sort:
            pairs.sort(key=lambda pair: sympy.default_sort_key(pair[0]))
        P = _Plain.hstack(*(v / v.norm() if normalize else v for _, v in pairs))
        return P, _Plain.diag(*(z for z, _ in pairs))

    @_method
    def jordan_form(self, calc_transform: bool = True, *, chop: Any = False) -> Any:
        """(P, J) from `approx_jordan`."""
        P, J = (_chopped(each, chop) for each in _with_vectors(self).value)
        return (P, J) if calc_transform else J

    @_method
    def exp(self) -> Any:
        """From `approx_jordan`, for a matrix of numbers or its multiple by one expression."""
        if not self.free_symbols:
            return readable(_spectrum(self).exp(1), digits_for(self))
        numbers, time = _numbers_and_time(self)
        return _spectrum(numbers).exp(time)

    def _eval_determinant(self) -> Any:
        """What `sympy.det` calls."""
        return self.det()

    def pow(self, exp: Any, method: str | None = None) -> Any:
        """A symbolic power is that of `approx_jordan`. A number's uses `inv` and `jordan_form`."""
        if isinstance(exp, sympy.Expr) and exp.free_symbols:
            return _converted(_symbolic_power(_Plain(self), exp, method=method), type(self))
        return super().pow(exp, method)


class _AnyMatrix(type):
    """`isinstance(m, Matrix)` stays true of the matrices that SymPy's own functions return."""

    def __instancecheck__(cls, instance: Any) -> bool:
        return (
            isinstance(instance, _Plain) if cls is Matrix else super().__instancecheck__(instance)
        )


class Matrix(_Methods, sympy.MutableDenseMatrix, metaclass=_AnyMatrix):
    """SymPy's `Matrix`. Floats get the rank of `approx_rank` and the blocks of `approx_jordan`.

    Arithmetic with any other explicit matrix gives this class.

    >>> from sympy_agcd.dropin import Matrix
    >>> Matrix([[0.7, -0.2, -0.4], [-0.6, 0.9, -0.3], [-0.1, -0.7, 0.7]]).rank()
    2
    """

    __module__ = "sympy_agcd.dropin"  # the name under which it is pickled
    _op_priority = _Plain._op_priority + 0.01
    _class_priority = sympy.ImmutableMatrix._class_priority + 2


class ImmutableDenseMatrix(_Methods, sympy.ImmutableDenseMatrix):
    """It has the name of SymPy's class, on which its hash depends."""

    __module__ = "sympy_agcd.dropin"
    _op_priority = sympy.ImmutableMatrix._op_priority + 0.001
    _class_priority = sympy.ImmutableMatrix._class_priority + 1


def eye(*args: Any, **kwargs: Any) -> Matrix:
    """As `sympy.eye`, in the drop-in `Matrix`."""
    return Matrix(sympy.eye(*args, **kwargs))


def zeros(*args: Any, **kwargs: Any) -> Matrix:
    """As `sympy.zeros`, in the drop-in `Matrix`."""
    return Matrix(sympy.zeros(*args, **kwargs))


def ones(*args: Any, **kwargs: Any) -> Matrix:
    """As `sympy.ones`, in the drop-in `Matrix`."""
    return Matrix(sympy.ones(*args, **kwargs))


def diag(*values: Any, strict: bool = True, unpack: bool = False, **kwargs: Any) -> Matrix:
    """As `sympy.diag`, in the drop-in `Matrix`."""
    matrix = sympy.diag(*values, strict=strict, unpack=unpack, **kwargs)
    return matrix if "cls" in kwargs else Matrix(matrix)
