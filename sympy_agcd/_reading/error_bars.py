"""Polynomials with an error bar on each coefficient, and their sums and products.

A bar bounds, to first order, how far the errors of the written numbers can move a coefficient.
A coefficient that lies within its bar of zero is dust, which cancelling terms left behind. It is
dropped, but carried along, so that the polynomial as it was written is always known.

Bars decide, and radii prove. A radius bounds to all orders how far a coefficient can be from the
one `as_written`. Usually only constants such as pi have one; for the discs around roots, floats do.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from .._arithmetic.arrays import Exacts, objects
from .._arithmetic.convolution import by_halves
from .._arithmetic.exact import (
    ONE,
    Exact,
    Rational,
    reciprocal,
    round_vector,
    sqrt_bound,
    squared_modulus,
)
from .._polynomials.structures.space import Space
from .._polynomials.structures.support import Terms
from .numbers import UnboundedError
from .terms import FlintPolynomial, check_product, modulus_above, multiplied, power, sparse, summed

# Each factor's bars cost one product with all the others. Many factors are taken in groups, small
# enough that what this adds to the bars stays below the default tolerance.
_MANY_FACTORS, _LARGEST_GROUP = 24, 10
_ROUGH_BITS = 16  # of those factors, for the bars: the digits of a product grow with their number


@dataclass(frozen=True, eq=False)
class Barred:
    terms: Terms
    bars: Terms = field(default_factory=dict)  # the non-zero ones, also of terms that cancelled
    dust: Terms = field(default_factory=dict)  # the polynomial as written, less `terms`
    radii: Terms = field(default_factory=dict)

    @classmethod
    def term(
        cls, monomial: tuple[int, ...], value: Exact, bar: Rational = 0, radius: Rational = 0
    ) -> "Barred":
        terms, bars, radii = ({monomial: z} if z else {} for z in (value, bar, radius))
        return cls(terms, bars, radii=radii).without_dust()

    @classmethod
    def from_vectors(cls, values: Exacts, bars: Exacts) -> "Barred":
        """In one variable, lowest power first."""
        return cls(sparse(Space(1), values), sparse(Space(1), bars))

    def without_dust(self) -> "Barred":
        """Terms within their bars of zero are dropped, and no dust stays that is beyond its bar."""

        def is_within_bar(monomial: tuple[int, ...], z: Exact) -> bool:
            return bool(squared_modulus(z) <= self.bars.get(monomial, 0) ** 2)

        written = self.as_written
        dust = {m: z for m, z in self.dust.items() if is_within_bar(m, z)}
        dust |= {m: z for m, z in written.items() if m in self.bars and is_within_bar(m, z)}
        if not (dust or self.dust):
            return self
        terms = summed([*written.items(), *((m, -z) for m, z in dust.items() if m in written)])
        return replace(self, terms=terms, dust={m: z for m, z in dust.items() if m in written})

    @property
    def as_written(self) -> Terms:
        return summed([*self.terms.items(), *self.dust.items()]) if self.dust else self.terms

    def reciprocal(self) -> "Barred":
        """That of a non-zero constant. Dust that holds a variable is carried to first order."""
        ((constant, z),) = self.terms.items()
        inverse = reciprocal(z)
        bars = {m: bar / squared_modulus(z) for m, bar in self.bars.items()}
        dust = {m: -d * inverse * inverse for m, d in self.dust.items()}
        if constant in dust:
            dust[constant] = reciprocal(self.as_written[constant]) - inverse
        if not self.radii:
            return Barred({constant: inverse}, bars, dust)
        size = sqrt_bound(squared_modulus(self.as_written[constant]), False)
        least = size - self.radii.get(constant, 0)
        if least <= 0:
            raise UnboundedError
        radii = {m: modulus_above(r / (size * least)) for m, r in self.radii.items()}
        return Barred({constant: inverse}, bars, dust, radii)


WrittenProduct: TypeAlias = list[tuple[Barred, int]]  # positive powers, not multiplied out yet
_Orders: TypeAlias = tuple[FlintPolynomial, FlintPolynomial, FlintPolynomial]
_Factor: TypeAlias = tuple[FlintPolynomial, FlintPolynomial | None]  # with its bars, if it has any


def total(summands: Iterable[Barred]) -> Barred:
    listed = list(summands)
    terms = summed(term for each in listed for term in each.terms.items())
    bars = summed(bar for each in listed for bar in each.bars.items())
    dust = summed(term for each in listed for term in each.dust.items())
    radii = summed(radius for each in listed for radius in each.radii.items())
    return Barred(terms, bars, dust, radii).without_dust()


def _product_bars(
    others: FlintPolynomial, factors: Sequence[_Factor], group: int
) -> FlintPolynomial:
    """The sum over the factors of their bars times |the rest of the product|.

    The rest is multiplied out before its absolute values are taken. Multiplying absolute values
    instead would give (x + 1.0)**100 (x - 1.0)**100 bars far above its coefficients.
    A `group` of factors counts as one, which can widen the bars about twofold for each of them.
    """
    if len(factors) == 1:
        bars = factors[0][1]
        assert bars is not None
        return others.moduli() * bars
    if len(factors) <= group:
        return (
            others.moduli()
            * _product_bars(FlintPolynomial(others.re**0, others.re * 0), factors, 1).moduli()
        )
    halves = factors[: len(factors) // 2], factors[len(factors) // 2 :]
    left, right = (
        _product_bars(others * multiplied([f for f, _ in rest]), half, group)
        for half, rest in (halves, halves[::-1])
    )
    return left + right


def _to_first_order(
    space: Space, powers: Sequence[tuple[Terms, Terms, int]]
) -> tuple[FlintPolynomial, Terms]:
    """The product and its errors, from each factor's terms, errors and exponent."""
    rest, inexact = [FlintPolynomial.of(space, {(0,) * space.variables: ONE})], []
    for terms, errors, n in powers:
        base = FlintPolynomial.of(space, terms)
        if errors:  # the error of f**n is n f**(n - 1) times that of f
            inexact.append((base, FlintPolynomial.of(space, {m: n * e for m, e in errors.items()})))
        if exponent := n - bool(errors):
            rest.append(base**exponent)
    others = multiplied(rest)
    if not inexact:
        return others, {}
    bars = _product_bars(others, inexact, min(len(inexact) // _MANY_FACTORS, _LARGEST_GROUP))
    errors = {m: modulus_above(e) for m, e in bars.terms().items()}
    return others * multiplied([f for f, _ in inexact]), errors


def _product_radii(space: Space, powers: WrittenProduct) -> Terms:
    """The first order is as for bars. The higher ones are bounded by multiplying absolute values.

    For that a factor is a triple: its moduli, and its errors of the first and of higher orders.
    """

    def times(a: _Orders, b: _Orders) -> _Orders:
        first = a[0] * b[1] + a[1] * b[0]
        higher = a[0] * b[2] + a[2] * b[0] + (a[1] + a[2]) * (b[1] + b[2])
        return (a[0] * b[0]).moduli(), first.moduli(), higher.moduli()

    def orders(f: Barred) -> _Orders:
        value, first, higher = (FlintPolynomial.of(space, t) for t in (f.as_written, f.radii, {}))
        return value.moduli(), first, higher

    if not any(f.radii for f, _ in powers):
        return {}
    _, first = _to_first_order(space, [(f.as_written, f.radii, n) for f, n in powers])
    if sum(n for f, n in powers if f.radii) == 1:
        return first
    *_, higher = by_halves([power(orders(f), n, times) for f, n in powers], times)
    return summed([*first.items(), *higher.terms().items()])


def _roughly(terms: Terms) -> Terms:
    return dict(zip(terms, round_vector(objects(terms.values()), _ROUGH_BITS), strict=True))


def expanded(space: Space, powers: WrittenProduct) -> Barred:
    """The product. Nothing larger than the limits is ever built."""
    one = Barred({(0,) * space.variables: ONE})
    powers = [(f, n) for f, n in powers if f.bars or f.terms != one.terms] or [(one, 1)]
    check_product(space, [(f.terms, n) for f, n in powers])
    if len(powers) == powers[0][1] == 1:
        return powers[0][0]
    has_dust = any(f.dust for f, _ in powers)
    if has_dust:
        check_product(space, [(f.as_written, n) for f, n in powers])
    if len(powers) < _MANY_FACTORS:
        written, bars = _to_first_order(space, [(f.as_written, f.bars, n) for f, n in powers])
    else:
        written = multiplied([FlintPolynomial.of(space, f.as_written) ** n for f, n in powers])
        _, bars = _to_first_order(space, [(_roughly(f.as_written), f.bars, n) for f, n in powers])
    radii = _product_radii(space, powers)
    if not has_dust:
        return Barred(written.terms(), bars, radii=radii).without_dust()
    product = multiplied([FlintPolynomial.of(space, f.terms) ** n for f, n in powers])
    return Barred(product.terms(), bars, (written - product).terms(), radii).without_dust()
