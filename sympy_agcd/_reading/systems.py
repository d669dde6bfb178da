"""What every kind of fraction is taken apart into, and what it is put together from.

Each kind has one reader and one writer, side by side in `kinds`. A library is looked at only if it
has been imported already, since otherwise the input cannot be one of its objects.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import sympy

from .._arithmetic.arrays import Array, Exacts, objects
from .._arithmetic.exact import DOUBLE_BITS, ONE
from .._base.errors import InputError
from .._polynomials.operations.fractions.given_roots import GivenRoots
from .inputs import Inputs, read_fraction
from .numbers import Accuracy, NumberReader, rounding_tol
from .options import read_accuracy, read_dps
from .terms import moduli_above

SYMPY_SYSTEMS = "sympy.physics.control.lti"
_WITHIN_BAR = ONE * 99 / 100  # the bars of 1.0 and 1.1 at two digits only touch


@dataclass(frozen=True)
class Form:
    """What it takes to make another object like the input, in plain data."""

    kind: str  # the name of its writer
    dt: Any = 0  # the sampling time, as the input's library writes it
    details: tuple[Any, ...] = ()  # by kind: the names, the zeros and poles, or the two types
    # Of a pair of coefficient sequences as written, with their zeros; (0, 0) for other pairs.
    lengths: tuple[int, int] | None = None
    is_sampled: bool = False  # SciPy's `dlti` is, even where its dt is None

    @property
    def is_discrete(self) -> bool | None:
        """None if the input does not say."""
        if self.is_sampled or self.dt:
            return True
        is_continuous = self.kind in ("scipy", "zpk", "sympy")
        return False if is_continuous or (self.kind == "control" and self.dt == 0) else None

    @property
    def has_equal_lengths(self) -> bool:
        return self.lengths is not None and self.lengths[0] == self.lengths[1] > 0

    @property
    def variable(self) -> sympy.Symbol:
        return sympy.Symbol("z" if self.is_discrete else "s")


def _with_reaches(roots: Array, accuracy: Accuracy) -> GivenRoots:
    """A root may move by its own error bar, or by half the default tolerance at its own size."""
    numbers = NumberReader(DOUBLE_BITS, accuracy)
    values = objects(map(numbers.read, roots))
    bars = np.array([numbers.bars(roots.real), numbers.bars(roots.imag)])
    least = moduli_above(values) * (rounding_tol(numbers.data_bits) / 2)
    return GivenRoots(values, np.maximum(bars * _WITHIN_BAR, least))


@dataclass(frozen=True, eq=False)
class Ratio:
    top: Any
    bottom: Any = sympy.S.One
    like: Any = None  # a Form, or the SymPy object that was given
    variable: Any = None  # the generator, unless the caller names one
    rounded: tuple[Any, ...] = ()  # the numbers from which top and bottom were computed exactly
    roots: tuple[Array, ...] = ()  # the zeros and the poles, if it was given by those

    def read(self, options: Mapping[str, Any]) -> Inputs:
        gens = self.variable if options["gens"] is None else options["gens"]
        dps, accuracy = read_dps(options["dps"]), read_accuracy(options)
        inputs = read_fraction(self.top, self.bottom, gens, dps, accuracy, self.rounded)
        if inputs.is_exact or not all(inputs.terms):
            return inputs
        return replace(inputs, roots=tuple(_with_reaches(each, accuracy) for each in self.roots))

    def like_for(self, inputs: Inputs) -> Any:
        """The input can stand for an unchanged answer only if it shows just what was read."""
        if isinstance(self.like, sympy.Expr):
            return None if inputs.has_cancelled_terms else self.like
        if is_instance(self.like, SYMPY_SYSTEMS, "TransferFunction") and inputs.has_cancelled_terms:
            return Form("sympy", 0, (self.variable,))
        return self.like


@dataclass(frozen=True, eq=False)
class Grid:
    entries: tuple[Ratio, ...]  # row by row
    shape: tuple[int, int]
    like: Any  # a Form, or a class of SymPy's own


class Part(Protocol):
    """One polynomial of an answer, in the forms that the writers need."""

    @property
    def vector(self) -> Exacts:
        """In one variable, the coefficients with the lowest power first."""

    def doubles(self) -> Array:
        """The same in doubles, with the highest power first."""

    def coefficients(self) -> list[sympy.Expr]:
        """Those of the first generator's powers, with the highest first."""

    def expr(self) -> sympy.Expr: ...

    def poly(self) -> sympy.Poly: ...


def is_instance(item: object, module: str, *names: str) -> bool:
    loaded = sys.modules.get(module)
    kinds = (getattr(loaded, name, None) for name in names)
    return any(isinstance(kind, type) and isinstance(item, kind) for kind in kinds)


def is_sympy_system(like: object) -> bool:
    """Whether an answer for this input is one of SymPy's transfer functions."""
    is_form = isinstance(like, Form) and like.kind == "sympy"
    return is_form or is_instance(like, SYMPY_SYSTEMS, "TransferFunction")


def grid_of(rows: Sequence[Sequence[Ratio]], like: Any) -> Ratio | Grid:
    entries = tuple(each for row in rows for each in row)
    if not entries:
        raise InputError("The system has no inputs or no outputs, so there is no fraction in it.")
    return entries[0] if len(entries) == 1 else Grid(entries, (len(rows), len(rows[0])), like)
