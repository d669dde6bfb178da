"""The discs around a result's roots, as SymPy numbers and as a warning in print."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import sympy

from ..._arithmetic.arrays import objects
from ..._arithmetic.exact import (
    DOUBLE_BITS,
    ONE,
    Exact,
    Rational,
    norm_bound,
    parts,
    squared_modulus,
)
from ..._base.budget import OutOfWorkError, little_work
from ..._base.errors import InputError, LimitError, OptionError
from ..._polynomials.certificates.roots.rouche import Disc
from ..._reading.numbers import NumberReader, brief
from ..forms.polys import number_in
from ..shared import display
from ..shared.display import Line
from ..shared.outputs import to_number
from ..shared.storage import FORMAT, load, migration, storable
from .result import Result
from .root_bars import RootBars, discs_within, discs_within_bars, without_kept

_WIDE = ONE / 10**4  # a disc is wide if it leaves its centre fewer than four digits
# Up to here the discs take too little time to slow the printing; and to check merged roots.
_PRINTED_DEGREE, _MERGED_DEGREE = 200, 1000
_SEE = "; see enclosures()"


@storable
class Enclosure(NamedTuple):
    """The closed disc |z - centre| <= radius, which holds `count` roots."""

    centre: sympy.Expr
    """A real or complex number, with as many digits as the radius needs."""
    radius: sympy.Expr
    """A Float that is not negative."""
    count: int  # type: ignore[assignment]
    """The number of roots in the disc, with their multiplicities."""

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return load, (FORMAT, ["record", "Enclosure", self._asdict()])


class _Root(NamedTuple):
    value: Exact
    printed: sympy.Expr
    multiplicity: int


def _significant_bits(q: Rational) -> int:
    top = abs(int(q.p))
    return (top // (top & -top)).bit_length() if top else 0


def _to_enclosure(disc: Disc, bits: int) -> Enclosure:
    """Floats that hold the proved numbers without rounding."""
    bits = max(bits, *map(_significant_bits, parts(disc.centre)))
    return Enclosure(to_number(disc.centre, bits), to_number(disc.radius, DOUBLE_BITS), disc.count)


def _size(z: Any) -> Rational:
    return norm_bound(objects([z]))


def _around_root(disc: Disc, roots: Sequence[_Root]) -> tuple[Line, Line, int]:
    """The radius of a disc around a printed root that covers this one; the root; its count."""
    root = min(roots, key=lambda each: squared_modulus(each.value - disc.centre))
    radius = display.number(disc.radius + _size(root.value - disc.centre), 2, direction="up")
    return radius, display.formula("", root.printed), root.multiplicity


def _merged(degree: int, roots: Sequence[_Root], discs: Sequence[Disc]) -> list[Line]:
    """A multiple root that stands for roots of the input in different discs, if there is one."""
    if not discs:
        return []
    lost = degree - sum(disc.count for disc in discs)

    def nearest(root: _Root) -> Disc:
        return min(discs, key=lambda disc: _size(root.value - disc.centre) - disc.radius)

    homes = {root: nearest(root) for root in roots if root.multiplicity > 1}
    for root, disc in homes.items():
        together = sum(other.multiplicity for other, home in homes.items() if home is disc)
        if root.multiplicity > max(disc.count, lost) or (together > disc.count and not lost):
            text = (
                f"the root {{}} of multiplicity {root.multiplicity} joins roots that the input's "
                "digits keep apart"
            )
            return [display.sentence("merged", text + _SEE, display.formula("", root.printed))]
    return []


def _uncertainty(degree: int, roots: Sequence[_Root], discs: Sequence[Disc]) -> list[Line]:
    """The worst that the input's rounding can do to the roots, if that is much."""
    if lost := degree - sum(disc.count for disc in discs):
        return [
            Line.words("", f"the input's rounding leaves {lost} of the roots without a bound{_SEE}")
        ]

    def distinct(disc: Disc) -> int:
        inside = (squared_modulus(z.value - disc.centre) <= disc.radius**2 for z in roots)
        return sum(inside) if disc.count > 1 else 1

    def width(disc: Disc) -> Rational:
        """Relative to the centre, or around zero to the largest root."""
        size = _size(disc.centre)
        return disc.radius / (
            size if size > disc.radius else max(_size(z.value) for z in roots) or ONE
        )

    if discs and distinct(crowded := max(discs, key=distinct)) > 1:
        text = f"the input's digits do not tell apart the {crowded.count} roots within {{}} of {{}}"
        return [display.sentence("", text + _SEE, *_around_root(crowded, roots)[:2])]
    if not discs or width(widest := max(discs, key=width)) <= _WIDE:
        return []
    radius, root, multiplicity = _around_root(widest, roots)
    if multiplicity == 1 or widest.count == 1:
        text = "the input's digits place a root only within {} of {}"
        return [display.sentence("", text + _SEE, radius, root)]
    text = f"the input's digits also allow {widest.count} separate roots within {{}} of {{}}"
    fit = Line.words("", f"one root of multiplicity {multiplicity} is the simplest fit, but")
    return [fit, display.sentence("", text + _SEE, radius, root)]


def _read_distance(value: Any) -> Rational:
    try:
        tol, imaginary = parts(NumberReader(64).read(value))
        if tol >= 0 and not imaginary:
            return tol
    except InputError:
        pass
    raise OptionError(f"tol must be a finite number that is not negative, not {brief(value)}.")


@dataclass(frozen=True, eq=False, repr=False)
class WithEnclosures(Result):
    """A result whose factors are linear, but for a last constant."""

    def _discs(self, tol: Rational | None = None) -> list[Disc]:
        """For a distance, or else for the error bars."""
        problem, reading = self._answer.problem, self.certificate._statement.reading
        if problem.space.variables > 1:
            raise InputError(
                "Roots that depend on parameters lie in no fixed discs. Substitute numbers for the "
                "parameters, and call approx_roots again."
            )
        if len(problem.data) > 1:
            raise InputError(
                "Enclosures are for the roots of one polynomial, but the input was a fraction. "
                "Call approx_roots on its numerator."
            )
        bits, bars = self._answer.bits, self.certificate._statement.root_bars
        if tol is None:
            return discs_within_bars(problem, reading, bars or RootBars(), bits).discs
        return discs_within(problem, reading, tol, bits).discs

    @cached_property
    def _default_discs(self) -> list[Disc]:
        return self._discs()

    def enclosures(self, tol: Any = None) -> tuple[Enclosure, ...]:
        """Disjoint discs `(centre, radius, count)`: what the input's digits say about its roots.

        Every polynomial within `tol` of the input is proved to have exactly `count` roots in each.
        `tol` is measured like `distance`, and held coefficients stay as they are. By default each
        coefficient may be off by what the rounding of the input's floats, or `digits`, allows.
        The input is the one that was written, with its constants and any terms that were dropped.

        Roots that may reach infinity, as when the leading coefficient can vanish, get no disc.
        They lie outside all the discs, and the counts then add up to less than the degree.

        >>> from sympy_agcd import approx_roots
        >>> r = approx_roots([1, -3.001, 2.003, -0.002])
        >>> [(round(float(centre), 3), count) for centre, radius, count in r.enclosures()]
        [(0.001, 1), (1.0, 1), (2.0, 1)]
        >>> [count for centre, radius, count in r.enclosures(tol=0.05)]
        [1, 2]
        """
        discs = self._default_discs if tol is None else self._discs(_read_distance(tol))
        return tuple(_to_enclosure(disc, self._answer.bits) for disc in discs)

    @cached_property
    def _disc_lines(self) -> list[Line]:
        """What the discs add to the printed roots. They get little time, as nobody asked."""
        answer = self._named_answer
        problem, degree = answer.problem, answer.problem.degrees[0]
        if problem.space.variables > 1 or len(problem.data) > 1:
            return []
        factors = [(answer.factors[j], m) for j, m in answer.model.terms[0][:-1]]
        may_merge = bool(answer.bounds.distance) and any(m > 1 for _, m in factors)
        bars = self.certificate._statement.root_bars
        is_rounded = bool(bars and bars.rounding)
        if not (may_merge or (is_rounded and degree <= _PRINTED_DEGREE)):
            return []
        unknown = [Line.words("uncertain", f"it takes long to bound these roots{_SEE}")]
        if degree > _MERGED_DEGREE:
            return unknown
        try:
            with little_work():
                discs = self._discs()
        except (OutOfWorkError, LimitError):
            return unknown
        roots = [_Root(-f.vector[0], -number_in(f, f.vector[0]), m) for f, m in factors]
        notes = _uncertainty(degree, roots, discs) if is_rounded else []
        notes[:1] = [replace(line, label="uncertain") for line in notes[:1]]
        return [*(_merged(degree, roots, discs) if may_merge else []), *notes]

    def _lines(self, in_full: bool) -> list[Line]:
        return [*super()._lines(in_full), *self._disc_lines]


@migration("RootsResult", to_format=4)
def _with_bars_on_certificate(state: tuple[Any, ...]) -> tuple[Any, ...]:
    certificate, details, *rest = state
    errors, problem = RootBars(*rest[1:]), certificate._statement.answer.problem
    if errors.bars is not None:
        errors = replace(errors, bars=without_kept(problem, errors.bars, details.weights))
    if problem.space.variables == len(problem.data) == 1:
        certificate = certificate._with(root_bars=errors)
    return certificate, details, *rest[:1]
