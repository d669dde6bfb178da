"""The generators of the inputs: their symbols, and whatever else in them is not a polynomial.

As in `sympy.Poly`, sin(q), exp(-s), sqrt(x) and f(t) are generators, and no identity between
them is used. Powers of one base whose exponents have a simple ratio share a generator, so x and
sqrt(x) are t**2 and t.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeAlias

import sympy
from sympy.core.function import AppliedUndef
from sympy.polys.rings import PolyElement

from .._base.errors import InputError, OptionError
from .numbers import brief, check_magnitude
from .sympy_internals import in_sympy_order

Spelling: TypeAlias = list[tuple[sympy.Expr, int]]  # a product of whole powers
Family: TypeAlias = tuple[sympy.Expr, sympy.Expr]  # (b, e) for the powers b**(number * e)

_LARGEST_DENOMINATOR = 100  # of a ratio of exponents; floats never meet such a ratio by chance
_LARGEST_POWER = 1000  # of a shared generator; beyond it, separate ones make the smaller problem
_LARGEST_REFINED = 12  # of a finer generator than needed, which only lets more factors appear
_KEEPING_UNITS = AppliedUndef, sympy.Abs, sympy.re, sympy.im, sympy.conjugate, sympy.Piecewise
_ROUNDING = 2.0**-49  # what a few operations on doubles may do to a ratio


@dataclass(frozen=True)
class Generators:
    gens: tuple[sympy.Expr, ...]
    named: tuple[sympy.Expr, ...] = ()  # by the caller or by a Poly; their generators come first
    spellings: dict[sympy.Expr, Spelling] = field(default_factory=dict)  # of shared powers


def whole_exponent(expr: sympy.Expr) -> int | None:
    """That of a power, if it is an integer or a float equal to one."""
    return _whole(expr.exp) if expr.is_Pow else None


def _whole(n: sympy.Expr) -> int | None:
    is_whole = n.is_Integer or (n.is_Float and abs(n) < 1e15 and float(n).is_integer())
    return int(n) if is_whole else None


def _is_pure_number(g: sympy.Expr) -> bool:
    if g.is_Pow:
        return bool(g.base.is_number) or _is_pure_number(g.base)
    return bool(g.is_Function) and not isinstance(g, _KEEPING_UNITS)


def is_unknown(g: sympy.Expr) -> bool:
    """As x, a[0] and q(t) are, while exp(-s) and sqrt(x) are known functions of another."""
    return bool(g.is_Symbol) or isinstance(g, (sympy.Indexed, AppliedUndef, sympy.Derivative))


def has_units(gens: Sequence[sympy.Expr]) -> list[bool]:
    """A sine, an exponential or a logarithm is a pure number. Anything else may be a quantity."""
    return [not _is_pure_number(g) for g in gens]


def checked_gens(given: Any) -> tuple[sympy.Expr, ...]:
    gens = tuple(given) if isinstance(given, (list, tuple)) else (given,)
    is_valid = all(
        isinstance(g, sympy.Expr) and not (g.is_number or g.is_Add or g.is_Mul) for g in gens
    )
    if not gens or not is_valid or len(set(gens)) < len(gens):
        raise OptionError(
            f"gens must be a SymPy symbol or a list of distinct ones, not {brief(given)}."
        )
    return gens


def _declared(item: Any) -> list[sympy.Expr]:
    """The generators of a Poly or ring element, but for constants such as pi."""
    if not isinstance(item, (sympy.Poly, PolyElement)):
        return []
    gens = item.gens if isinstance(item, sympy.Poly) else item.ring.symbols
    return [g for g in gens if not g.is_number]


def _loose_part(item: Any, with_parameters: bool) -> list[sympy.Expr]:
    """Where an input may hold generators that it does not declare."""
    if isinstance(item, (sympy.Poly, PolyElement)):
        domain = item.domain if isinstance(item, sympy.Poly) else item.ring.domain
        return [item.as_expr()] if with_parameters and not domain.is_Numerical else []
    return [item] if isinstance(item, sympy.Expr) and not item.is_Matrix else []


def _check_leaf(leaf: sympy.Expr) -> None:
    if leaf.is_commutative is False or leaf.is_Matrix:
        raise InputError(f"{brief(leaf)} does not commute. Replace it by a commutative symbol.")
    if leaf.is_Order:
        raise InputError(f"{brief(leaf)} has no value. Drop it with .removeO().")


def _distributed(term: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """The terms of an exponent such as -s*(a + b). A fraction stays in one piece."""
    powers = (factor for factor in sympy.Mul.make_args(term) if factor.is_Pow)
    if any(each.exp.is_negative and not each.is_number for each in powers):
        return (term,)
    return sympy.Add.make_args(sympy.expand_mul(term, deep=False))


class _Leaves:
    """What expressions are made of, apart from numbers, sums, products and whole powers."""

    def __init__(self, named: Collection[sympy.Expr]) -> None:
        self.named = named
        self.named_bases = {g.base for g in named if g.is_Pow}  # as in gens=1/z
        self.plain: dict[sympy.Expr, Spelling] = {}  # per leaf, the factors that are no generators
        self.powers: dict[Family, list[tuple[sympy.Expr, sympy.Expr]]] = defaultdict(list)

    def collect(self, exprs: Iterable[sympy.Expr]) -> None:
        alive = list(exprs)  # so that no identity is reused
        stack, seen = alive.copy(), set()
        while stack:
            expr = stack.pop()
            if expr.is_Number or id(expr) in seen or expr in self.plain:
                continue
            seen.add(id(expr))
            if expr.is_Add or expr.is_Mul:
                stack += expr.args
            elif whole_exponent(expr) is not None and expr.base not in self.named_bases:
                stack.append(expr.base)
            elif not expr.is_number:
                _check_leaf(expr)
                self.plain[expr] = self._split(expr)
                stack += [base for base, _ in self.plain[expr]]

    def _split(self, leaf: sympy.Expr) -> Spelling:
        """Note b**(c*e) under `powers` for each term c*e of the exponent, and return the rest."""
        base, exponent = leaf.as_base_exp()
        if leaf in self.named or exponent == 1:
            terms = [exponent]
        else:
            terms = [each for term in sympy.Add.make_args(exponent) for each in _distributed(term)]
        rest = []
        for term in terms:
            c, tail = term.as_coeff_Mul()
            if not c.is_finite:
                raise InputError(f"Every exponent must be finite, but {brief(leaf)} has {c}.")
            if base.is_number and tail.is_number:
                check_magnitude(sympy.Pow(base, term, evaluate=False))
                rest.append((base**term, 1))
                continue
            is_compound = base.is_Add or base.is_Mul or base.is_Pow
            may_part = tail == 1 and leaf != base and base not in self.named_bases
            if may_part and (is_compound or _whole(c) is not None) and int(c):
                rest.append((base, int(c)))
                c -= int(c)
            if not c.is_zero:
                self.powers[base, tail].append((leaf, c))
        return rest


def _multiples(numbers: Sequence[sympy.Expr]) -> list[int] | None:
    """Small coprime integers in the same ratios as positive numbers, the smallest first."""
    ratios = []
    for c in numbers:
        exact = Fraction(
            *map(int, (sympy.Rational(c) / sympy.Rational(numbers[0])).as_numer_denom())
        )
        ratios.append(exact.limit_denominator(_LARGEST_DENOMINATOR))
        if abs(ratios[-1] / exact - 1) > (_ROUNDING if c.is_Float or numbers[0].is_Float else 0):
            return None
    scale = math.lcm(*(q.denominator for q in ratios))
    return [int(q * scale) for q in ratios] if max(ratios) * scale <= _LARGEST_POWER else None


def _units(
    numbers: Iterable[sympy.Expr], may_refine: bool
) -> dict[sympy.Expr, tuple[sympy.Expr, int]]:
    """Each positive number as a unit, shared with as many others as can be, and its multiple."""
    groups: list[list[sympy.Expr]] = []
    for c in sorted(set(numbers), key=lambda c: (c, c.is_Float)):
        group = next((each for each in groups if _multiples([*each, c])), None)
        if group is None:
            group = []
            groups.append(group)
        group.append(c)
    found: dict[sympy.Expr, tuple[sympy.Expr, int]] = {}
    for group in groups:
        pairs = list(zip(group, _multiples(group) or (), strict=True))
        c, n = min(pairs, key=lambda pair: (pair[0].is_Float, pair[1]))
        finer = int((sympy.Rational(c) / n).p)  # SymPy takes exp(2*x) for the square of exp(x)
        finer = finer if may_refine and finer * pairs[-1][1] <= _LARGEST_REFINED else 1
        found |= {member: (c / (n * finer), multiple * finer) for member, multiple in pairs}
    return found


def _spelled(leaves: _Leaves, kept: Collection[sympy.Expr]) -> tuple[dict[Any, Spelling], set[Any]]:
    """Each leaf in terms of generators, and these. `kept` ones need not share with each other."""
    spellings, gens = {leaf: list(rest) for leaf, rest in leaves.plain.items()}, set()
    for (base, tail), members in leaves.powers.items():
        first = members[0][0]
        if all(leaf in kept for leaf, _ in members) or members == [(base, 1)]:
            gens |= {leaf for leaf, _ in members}
            for leaf, _ in members:
                spellings[leaf].append((leaf, 1))
            continue
        # A delay exp(-s) is its own generator, but 1/sqrt(x) is a fraction.
        deciding = members[:1] if first in leaves.named else members if tail != 1 else []
        sign = -1 if any(c < 0 for _, c in deciding) else 1
        units = _units((abs(c) for _, c in members), may_refine=first not in leaves.named)
        for leaf, c in members:
            unit, multiple = units[abs(c)]
            g = base ** (sign * (_whole(unit) or unit) * tail)
            gens.add(g)
            spellings[leaf].append((g, sign * multiple if c > 0 else -sign * multiple))
    return spellings, gens


def _dummy_index(g: sympy.Expr) -> int:
    """SymPy sorts generators by their text, which leaves Dummies of one name in any order."""
    return getattr(g, "dummy_index", 0)


def _check_names(gens: Sequence[sympy.Expr]) -> None:
    names = [g.name for g in gens if g.is_Symbol and not g.is_Dummy]  # Dummies are meant to differ
    if len(set(names)) < len(names):
        raise InputError(
            f"Two different symbols among {tuple(gens)} have the same name; their assumptions "
            "differ. Use one symbol throughout."
        )


def find_generators(items: Sequence[Any], given: Any, with_parameters: bool) -> Generators:
    """With parameters, generators that are not named follow those that are."""
    kept = () if given is None else checked_gens(given)
    if kept and not with_parameters:
        return Generators(kept, kept)
    declared = tuple(dict.fromkeys(g for item in items for g in _declared(item)))
    loose = [part for item in items for part in _loose_part(item, with_parameters)]
    if not (kept or loose) and len(declared) == 1 and declared[0].is_Symbol:
        return Generators(declared, declared)
    named = kept or declared
    leaves = _Leaves(named)
    try:
        leaves.collect(reversed(named))
        leaves.collect(declared)
        leaves.collect(loose)
    except RecursionError:
        raise InputError("The expression is nested too deeply for SymPy. Pass a Poly.") from None
    spellings, found = _spelled(leaves, kept)
    first = dict.fromkeys(g for leaf in named for g, _ in spellings.get(leaf, ()) if g in found)
    others = found - first.keys()
    gens = (
        *first,
        *(in_sympy_order(sorted(others, key=_dummy_index)) if len(others) > 1 else others),
    )
    if others or not kept:
        _check_names(gens)
    shared = {leaf: each for leaf, each in spellings.items() if leaf not in found}
    return Generators(gens, named, shared)
