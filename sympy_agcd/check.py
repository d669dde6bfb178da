"""Check a proof that `certificate.to_json()` wrote:  python check.py FILE [--seconds N]

It exits with 0, and prints what it has proved, only if all that the file claims is true. It needs
Python 3.11 and nothing else. All arithmetic is exact, or rounds to the safe side. The file gives
only data: what a witness means is fixed here, and the matrices are built here from the inputs.

A *neighbour* of the inputs has other values in their listed terms. Its *distance* is the norm of
the changes, each times its weight. Held terms, and those that are not listed, do not change.

Sections 1 and 2 serve all files. Each of sections 3 to 7 proves one kind of claim, and need not be
read for a file without it. The manual's page "A proof in a file" describes the format.
"""

import argparse
import json
import re
import reprlib
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations, combinations_with_replacement, product
from math import comb, factorial, floor, inf, isqrt, lcm, prod
from operator import add, mul
from typing import Any

__all__ = ["ProofError", "check"]

FORMAT = 1
MAX_BYTES, MAX_DIGITS, MAX_COUNT, MAX_SECONDS = 100 * 10**6, 200_000, 10**6, 30
Number = Any  # an int, a Fraction, or a Complex of these
Key = tuple[int, ...]  # a monomial's exponents, or an entry's row and column
Poly = dict[Any, Number]  # by keys
Matrix = Sequence[Sequence[Number]]
Data = dict[str, Any]  # an object of the file


class ProofError(Exception):
    """The file is damaged, or one of its claims does not follow from its witnesses."""


def need(condition: object, otherwise: str) -> None:
    if not condition:
        raise ProofError(otherwise)


# 1. Exact arithmetic ------------------------------------------------------------------------------


class Complex:
    def __init__(self, real: Number, imag: Number) -> None:
        self.real, self.imag = real, imag

    def __add__(self, z: Number) -> "Complex":
        return Complex(self.real + z.real, self.imag + z.imag)

    def __mul__(self, z: Number) -> "Complex":
        a, b, c, d = self.real, self.imag, z.real, z.imag
        return Complex(a * c - b * d, a * d + b * c)

    def __neg__(self) -> "Complex":
        return Complex(-self.real, -self.imag)

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)

    __radd__, __rmul__ = __add__, __mul__


def partwise(function: Any, z: Number) -> Number:
    return Complex(function(z.real), function(z.imag)) if z.imag else function(z.real)


def square(z: Number) -> Number:
    return z.real**2 + z.imag**2


def root(q: Number, up: bool = True) -> Fraction:
    """A binary number above or below the square root, and equal to it to 64 bits."""
    p, q = q.as_integer_ratio()
    scale = 2 ** max(0, 66 - (p.bit_length() - q.bit_length()) // 2)
    return Fraction(isqrt(p * scale**2 // q) + (up and p > 0), scale)


def modulus(z: Number, up: bool = True) -> Fraction:
    return root(square(z), up)


def squared_norm(sizes: Sequence[Number], norm: str) -> Number:
    if norm == "2":
        return sum(q * q for q in sizes)
    length = sum(sizes) if norm == "1" else max(sizes, default=0)
    return length * length


def reach(sizes: Sequence[Number], norm: str, is_complex: bool) -> Fraction:
    """The most of |sum z[j] sizes[j]| over all z of norm 1, by Hoelder's inequality."""
    dual = squared_norm(sizes, {"1": "inf", "2": "2", "inf": "1"}[norm])
    return root(dual * (2 if is_complex and norm == "inf" else 1))


def integers(numbers: Iterable[Number]) -> tuple[list[Number], int]:
    """The numerators over a common denominator, which are far quicker than Fractions."""
    numbers = list(numbers)
    scale = lcm(*{q.denominator for z in numbers for q in (z.real, z.imag)})
    return [partwise(lambda q: q.numerator * (scale // q.denominator), z) for z in numbers], scale


def total(terms: Iterable[tuple[Any, Number]]) -> Poly:
    """Like terms added up, and zeros left out."""
    sums: Poly = defaultdict(int)
    for key, value in terms:
        sums[key] += value
    return {key: value for key, value in sums.items() if value}


def minus(f: Poly, g: Poly) -> Poly:
    return total([*f.items(), *((key, -value) for key, value in g.items())])


def times(first: Poly, *others: Poly) -> Poly:
    values, denominator = integers(first.values())
    result = dict(zip(first, values, strict=True))
    for f in others:
        values, scale = integers(f.values())
        pairs = product(result.items(), zip(f, values, strict=True))
        result = total((tuple(map(add, a, b)), u * v) for (a, u), (b, v) in pairs)
        denominator *= scale
    return {key: value * Fraction(1, denominator) for key, value in result.items()}


def with_roots(f: Poly, roots: Iterable[Number]) -> Poly:
    return times(f, *({(1,): 1, (0,): -z} for z in roots))


def degree(f: Poly) -> int:
    return max(map(sum, f), default=0)


def composed(outer: Poly, inner: Poly) -> Poly:
    """outer(inner) in one variable, by Horner's rule."""
    result: Poly = {}
    for power in range(degree(outer), -1, -1):
        result = total([*times(result, inner).items(), ((0,), outer.get((power,), 0))])
    return result


def monomials(width: int, n: int) -> list[Key]:
    """All up to the total degree n, in the order 1, x, y, x**2, x*y, y**2, ..."""
    choices = (c for d in range(n + 1) for c in combinations_with_replacement(range(width), d))
    return [tuple(map(choice.count, range(width))) for choice in choices]


def multinomial(n: int, key: Key) -> int:
    return factorial(n) // prod(map(factorial, [*key, n - sum(key)]))


@cache
def basis_function(basis: str, n: int, key: Key) -> Poly:
    """In powers of y, which runs over [0, 1] for Bernstein's basis and [-1, 1] for Chebyshev's."""
    one, *ys = monomials(len(key), 1)
    if basis == "bernstein":
        rest = {one: 1} | dict.fromkeys(ys, -1)
        return times({key: multinomial(n, key)}, *[rest] * (n - sum(key)))
    factors = []
    for y, power in zip(ys, key, strict=True):
        before, this = {y: 1}, {one: 1}  # T(-1) is T(1)
        for _ in range(power):
            before, this = this, minus(times(this, {y: 2}), before)
        factors.append(this)
    return times(*factors) if basis == "chebyshev" else {key: 1}


def transposed(a: Matrix) -> Matrix:
    return list(zip(*a, strict=True))


def as_real(a: Matrix) -> list[list[Number]]:
    """The same map on real and imaginary parts."""
    top = [[z.real for z in row] + [-z.imag for z in row] for row in a]
    return top + [[z.imag for z in row] + [z.real for z in row] for row in a]


def integer_product(a: Matrix, b: Matrix) -> list[list[int]]:
    """Each row of b is packed into one long integer, so that one multiplication scales it."""
    (width,) = set(map(len, b))
    largest = len(b) * prod(max(max(map(abs, row)) for row in each) for each in (a, b))
    bits = largest.bit_length() + 1
    half, places = 1 << bits - 1, range(0, bits * width, bits)
    packed = [sum(q << place for q, place in zip(row, places, strict=True) if q) for row in b]
    halves = sum(half << place for place in places)  # these keep each entry positive
    sums = (sum((q * p for q, p in zip(row, packed, strict=True) if q), halves) for row in a)
    return [[(each >> place & 2 * half - 1) - half for place in places] for each in sums]


def matrix_product(a: Matrix, b: Matrix) -> list[list[Number]]:
    if any(z.imag for each in (a, b) for row in each for z in row):
        parts = [[z.real for z in row] for row in b] + [[z.imag for z in row] for row in b]
        both = matrix_product(as_real(a), parts)
        return [list(map(Complex, both[i], both[len(a) + i])) for i in range(len(a))]
    (rows, left), (columns, right) = (transposed([*map(integers, m)]) for m in (a, transposed(b)))
    lines = zip(integer_product(rows, transposed(columns)), left, strict=True)
    return [[Fraction(n, p * q) for n, q in zip(line, right, strict=True)] for line, p in lines]


def eigenvalues_exceed(a: Matrix, least: int) -> bool:
    """True only if those of a symmetric matrix all exceed `least`, which is positive.

    Cholesky's method in integers gives scale * a - shift * I = L L^T + E. The diagonal of E is not
    negative, and its other entries lie between 0 and `error`. The shift pays for those.
    """
    top = max(least, *(row[i] for i, row in enumerate(a)))
    scale = 2**52 * len(a) ** 2 * top // least**2 + 1
    error = isqrt(floor(scale * top)) + 1
    shift = scale * least + len(a) * error
    factor: list[list[int]] = []
    for i, row in enumerate(a):
        line: list[int] = []
        for j, above in enumerate(factor):
            line.append((floor(scale * row[j]) - sum(map(mul, line, above))) // above[j])
        pivot = floor(scale * row[i]) - shift - sum(map(mul, line, line))
        if pivot <= 0:
            return False
        factor.append([*line, isqrt(pivot)])
    return True


def are_disjoint(discs: Sequence[Any]) -> bool:
    """Each disc starts with its centre and its radius."""
    return all(square(-a[0] + b[0]) > (a[1] + b[1]) ** 2 for a, b in combinations(discs, 2))


def decimal(q: Number, digits: int = 8, rounding: str = "ROUND_CEILING") -> Decimal:
    return Context(digits, rounding, MIN_EMIN, MAX_EMAX).divide(*q.as_integer_ratio())


# 2. The file, and the distance that it defines ----------------------------------------------------


def rational(text: Any) -> Fraction:
    need(isinstance(text, str), 'is not a rational in quotes, such as "-3/4"')
    need(len(text) <= MAX_DIGITS, f"has more than {MAX_DIGITS:,} digits")
    need(re.fullmatch("-?[0-9]+/0*[1-9][0-9]*", text), 'is not a rational such as "-3/4" or "5/1"')
    return Fraction(*(int(Decimal(part)) for part in text.split("/")))  # int(text) has a limit


def number(value: Any) -> Number:
    is_pair = isinstance(value, list) and len(value) == 2
    return Complex(*map(rational, value)) if is_pair else rational(value)


def size(text: Any) -> Fraction:
    need((value := rational(text)) >= 0, "is negative")
    return value


def weight(text: Any) -> Fraction:
    """Its reciprocal, the term's *scale*: how far that moves per unit of distance."""
    need(text == "held" or rational(text) > 0, 'is neither positive nor "held"')
    return Fraction(0) if text == "held" else 1 / rational(text)


def count(value: Any) -> int:
    need(type(value) is int and 0 <= value <= MAX_COUNT, f"is not a count up to {MAX_COUNT:,}")
    return value


def name(text: Any) -> str:
    need(isinstance(text, str), "is not a name")
    return text if text.isidentifier() else ascii(text)  # so that it cannot pass for a claim


# The forms. A dict is an object with just these keys, of which those with "?" may be left out.
# A list holds any number of its entry, a tuple one of each, and a set is one of its words.
NORM, MATRIX, TERMS = {"1", "2", "inf"}, [[number]], [([count], number)]
STRUCTURES = {
    "common factor": "a factor of degree {} or more whose power {} divides every input",
    "repetition": "a last input whose degree exceeds that of its square-free part by {} or more",
    "multiple": "a least common multiple that is zero or has degree {} or less",
    "quotient": "an input 0 that input 1 divides",
    "poles": "input 0 / input 1 with distinct poles of total degree {} or less",
    "factors": "a last input with {} or more factors",
    "components": "a last input composed of {} or more polynomials of degree 2 or more",
    "terms": "zero in place of {} or more of the listed real and imaginary parts that are not",
    "rank": "an input 0 of rank {} or less",
}


def bounds_form(kinds: set[str]) -> Data:
    structure = {"kind": kinds, "level": count, "multiplicity?": count}
    witness = {
        "structure": structure,
        "distance": size,
        "units?": {"inputs": [size], "variables": [size]},
        "direction?": [rational],
        "singular value?": {"rows": [size], "columns": [size], "extra rows": MATRIX},
        "semidefinite?": {"left": [[rational]], "right": [[rational]], "skews": [[[rational]]]},
    }
    return {
        "field": {"real", "complex"},
        "norm": NORM,
        "inputs": [[([count], number, weight)]],
        "blur?": size,
        "constraints?": [([(count, [count], number)], {"=", "<="}, number)],
        "upper": size,
        "violation?": size,
        "lower": size,
        "structure?": structure,
        "beyond?": [{"structure": structure, "lower": size}],
        "witnesses?": [witness],
    }


PIECE = {"coefficients": [number], "roots": [number], "taken": [count]}
DISCS = {"discs": [(number, size, count)], "leading": number, "roots": [number]}
POLYNOMIALS = bounds_form(STRUCTURES.keys() - {"rank"}) | {
    "variables": [name],
    "basis": {"power", "bernstein", "chebyshev"},
    "interval?": (rational, rational),
    "factors": [TERMS],
    "products?": [[(count, count)]],
    "divisor?": {"pieces": [PIECE], "exact": [count], "radius": size},
    "enclosures?": {"norm": NORM, "bars": [size], "slack?": [size], **DISCS},
    "realization?": {"order": count, "system": MATRIX},
}
MATRICES = bounds_form({"rank"}) | {
    "shape": (count, count),
    "product?": (MATRIX, MATRIX),
    "jordan form?": {"blocks": [(number, count)], "basis": MATRIX, "inverse": MATRIX},
    "kalman form?": {"labels": [count], "system": MATRIX, "basis": MATRIX, "inverse": MATRIX},
    "null vector?": {"changes": [(number, TERMS)], "vector": [number], "residual": size},
}
LATER = [lambda value: value]  # a list whose entries are read when their turn comes
PARTS = {"norm": NORM, "inputs": LATER, "upper": size, "lower": size, "parts": LATER}


def read(value: Any, form: Any, where: str) -> Any:
    """A value of the given form, with its numbers made exact. Lists become tuples."""
    if isinstance(form, dict):
        need(isinstance(value, dict), f"{where} is not an object.")
        forms: Any = {key.rstrip("?"): each for key, each in form.items()}
        for key in value:
            need(key in forms, f"{where} has the unknown key {key!a:.60}, which cannot be checked.")
        for key in form:
            need(key in value or key.endswith("?"), f"{where} lacks the key {key!r}.")
        return {key: read(each, forms[key], f"{where}[{key!r}]") for key, each in value.items()}
    if isinstance(form, list | tuple):
        need(isinstance(value, list), f"{where} is not a list.")
        forms = form * len(value) if isinstance(form, list) else form
        need(len(value) == len(forms), f"{where} does not have {len(forms)} entries.")
        return tuple(read(each, forms[i], f"{where}[{i}]") for i, each in enumerate(value))
    if isinstance(form, set):
        need(isinstance(value, str) and value in form, f"{where} is not one of {sorted(form)}.")
        return value
    try:
        return form(value)
    except ProofError as error:
        raise ProofError(f"{where} {error}: {reprlib.repr(value)}") from None


def distinct(pairs: Sequence[Any]) -> dict[Any, Any]:
    for key, uses in Counter(key for key, _ in pairs).items():
        need(uses == 1, f"The key or term {key!a:.60} is given twice.")
    return dict(pairs)


@contextmanager
def checking(what: str) -> Iterator[None]:
    """A length or an index that does not fit raises one of these errors."""
    try:
        yield
    except (ValueError, LookupError, ZeroDivisionError):
        raise ProofError(f"The lengths or indices in {what} do not fit together.") from None


class Inputs:
    """`values` and `scales` are keyed by *places*: an input's number and a term's key."""

    def __init__(self, file: Data, width: int) -> None:
        inputs, self.width = file["inputs"], width
        need(inputs and all(inputs), "There is no input, or one has no terms.")
        self.polys = [distinct([(key, value) for key, value, _ in each]) for each in inputs]
        self.values = {(i, key): z for i, each in enumerate(inputs) for key, z, _ in each}
        self.scales = {(i, key): s for i, each in enumerate(inputs) for key, _, s in each}
        need({len(key) for _, key in self.values} == {width} != {0}, "A key has the wrong length.")
        self.degrees, self.blur = list(map(degree, self.polys)), file.get("blur", 0)
        self.norm, self.is_complex = file["norm"], file["field"] == "complex"
        self.basis, self.interval = file.get("basis", "power"), file.get("interval")
        self.shape, pairs = file.get("shape", ()), zip(self.polys, self.degrees, strict=True)
        if self.basis != "power" or "enclosures" in file:  # so their work follows the file's size
            need(all(len(f) == comb(n + width, n) for f, n in pairs), "An input lacks terms.")
        self.offset, self.slope = Fraction(0), Fraction(1)  # x = offset + slope * y
        if self.interval:
            a, b = self.interval
            need(width == 1 and a != b and self.basis != "power", "This interval has no meaning.")
            self.slope = (b - a) / 2 if self.basis == "chebyshev" else b - a
            self.offset = b - self.slope

    def coordinates(self, f: Poly, i: int) -> Poly:
        """The coefficients of f in the basis of input i."""
        need(degree(f) <= self.degrees[i], f"A neighbour of input {i} has too high a degree.")
        if self.basis == "power":
            return f
        rest = composed(f, {(0,): self.offset, (1,): self.slope}) if self.interval else f
        found = {}
        while rest:  # of the functions that are left, only one has a term at `key`
            key = (max if self.basis == "chebyshev" else min)(rest, key=sum)
            function = basis_function(self.basis, self.degrees[i], key)
            found[key] = rest[key] * (1 / function[key])
            rest = minus(rest, {each: found[key] * c for each, c in function.items()})
        return found


Near = tuple[Poly, Poly]  # a neighbour's coordinates, and bounds on the moduli of their errors


def check_upper(file: Data, inputs: Inputs, neighbours: Sequence[Near]) -> None:
    sizes, broken = [], [0]
    for i, (f, (g, error)) in enumerate(zip(inputs.polys, neighbours, strict=True)):
        need(f.keys() >= {*g, *error}, f"The neighbour of input {i} has a term that is not listed.")
        for key, value in f.items():
            change, radius = -value + g.get(key, 0), error.get(key, 0)
            need(inputs.is_complex or not change.imag, "A change is complex in the real field.")
            parts = [abs(change.real) + radius, abs(change.imag) + radius * inputs.is_complex]
            if scale := inputs.scales[i, key]:
                sizes += [part / scale for part in parts if part]
            else:
                broken += parts
    room = file["upper"] - inputs.blur
    is_near = room >= 0 and squared_norm(sizes, inputs.norm) <= room**2
    need(is_near, "The answer is farther from the inputs than 'upper'.")
    for terms, relation, value in file.get("constraints", ()):
        excess, radius = -value, 0
        for i, key, c in terms:
            need((i, key) in inputs.values, "A constraint has a term that is not listed.")
            excess += c * neighbours[i][0].get(key, 0)
            radius += modulus(c) * neighbours[i][1].get(key, 0)
        broken.append((abs(excess.real) if relation == "=" else excess.real) + radius)
        broken.append(abs(excess.imag) + radius)
    need(max(broken) <= file.get("violation", 0), "A held term or a constraint does not hold.")


# 3. Neighbours that are products or compositions --------------------------------------------------


def polynomial_neighbours(file: Data, inputs: Inputs) -> list[Near]:
    factors = [total(distinct(f).items()) for f in file["factors"]]
    need(all(len(key) == inputs.width for f in factors for key in f), "A key has the wrong length.")
    if "products" not in file:
        need(inputs.width == 1 and "divisor" not in file, "This composition has no meaning.")
        need(prod(map(degree, factors)) <= inputs.degrees[0], "The composition is too long.")
        f = factors[0]
        for inner in factors[1:]:
            f = composed(f, inner)
        return [(inputs.coordinates(f, 0), {})]
    for uses, n in zip(file["products"], inputs.degrees, strict=True):
        need(uses and all(e for _, e in uses), "A product is empty, or has a power of 0.")
        is_zero = not all(factors[j] for j, _ in uses)
        need(is_zero or sum(e * degree(factors[j]) for j, e in uses) <= n, "A product is too long.")
    if "divisor" in file:
        return with_true_divisor(file, inputs, factors)
    lists = ([factors[j] for j, e in uses for _ in range(e)] for uses in file["products"])
    return [(inputs.coordinates(times(*each), i), {}) for i, each in enumerate(lists)]


def dense(coefficients: Sequence[Number]) -> Poly:
    return total(((power,), c) for power, c in enumerate(coefficients))


def taken_roots(piece: Data, must_be_real: bool) -> list[tuple[Number, Fraction]]:
    """Discs around some roots of a polynomial p.

    A root lies within deg(p) |p / p'| of any point. If deg(p) such discs are disjoint, each holds
    one. The roots of a real p in discs that mirror each other are conjugate.
    """
    p, discs = dense(piece["coefficients"]), []
    slope = total(((power - 1,), power * c) for (power,), c in p.items())
    for z in piece["roots"]:
        value, change = (square(composed(f, {(0,): z}).get((0,), 0)) for f in (p, slope))
        discs.append((z, degree(p) * root(Fraction(value, change))))
    need(len(discs) == degree(p) and are_disjoint(discs), "The divisor's roots are not all apart.")
    taken = [discs[j] for j in set(piece["taken"])]
    centres = {(z.real, z.imag) for z, _ in taken}
    is_real = all((x, -y) in centres for x, y in centres) and not any(c.imag for c in p.values())
    need(is_real or not must_be_real, "The divisor is complex in the real field.")
    return taken


def with_roots_in(f: Poly, discs: Sequence[Any]) -> Near:
    """f times one linear factor per disc. The error is largest if all numbers are positive."""
    moduli = {key: modulus(c) for key, c in f.items()}
    wide = with_roots(moduli, (-modulus(z) - radius for z, radius in discs))
    narrow = with_roots(moduli, (-modulus(z) for z, _ in discs))
    return with_roots(f, (z for z, _ in discs)), minus(wide, narrow)


def with_true_divisor(file: Data, inputs: Inputs, factors: list[Poly]) -> list[Near]:
    """Factor 0 is the rounding of a polynomial that has some of the roots of the pieces.

    In an `exact` product the pieces themselves stand for it, so that product is its multiple too.
    """
    pieces, exact = file["divisor"]["pieces"], file["divisor"]["exact"]
    need(inputs.width == 1 and max(exact) < len(inputs.polys), "This divisor has no meaning.")
    discs = [disc for piece in pieces for disc in taken_roots(piece, not inputs.is_complex)]
    leading = {(0,): factors[0][(len(discs),)]}
    divisor, error = with_roots_in(leading, discs)
    offset = root(sum(map(square, minus(divisor, factors[0]).values()))) + sum(error.values())
    need(offset <= file["divisor"]["radius"], "Factor 0 is not within 'radius' of the divisor.")
    neighbours = []
    for i, ((first, power), (second, once)) in enumerate(file["products"]):
        need((first, second, once) == (0, i + 1, 1), "A product is not the divisor's multiple.")
        if i in exact:
            powers = [dense(piece["coefficients"]) for piece in pieces] * power
            f, error = times(factors[second], *powers), {}
        else:
            rest = times(factors[second], *[leading] * power)
            is_real = not any(c.imag for c in rest.values())
            need(is_real or inputs.is_complex, "A cofactor is complex in the real field.")
            f, error = with_roots_in(rest, discs * power)
        moves = [inputs.coordinates({key: radius}, i) for key, radius in error.items()]
        error = total((key, abs(radius)) for move in moves for key, radius in move.items())
        neighbours.append((inputs.coordinates(f, i), error))
    return neighbours


# 4. Matrices and systems as neighbours ------------------------------------------------------------


def keyed(a: Matrix) -> Poly:
    return {(i, j): z for i, row in enumerate(a) for j, z in enumerate(row) if z}


def unkeyed(entries: Poly, height: int, width: int) -> Matrix:
    need(all(i < height and j < width for i, j in entries), "An entry lies outside its matrix.")
    return [[entries.get((i, j), 0) for j in range(width)] for i in range(height)]


def similar_to(form: Matrix, witness: Data, a: Matrix, is_complex: bool) -> Near:
    """P form P**-1 as a neighbour of a. Beyond its own size, P is continued as the identity.

    The change is R P**-1 for R = P form - a P. With E = I - P X that is R X (I + E + E**2 + ...).
    """
    n, height, width = len(witness["basis"]), len(a), len(a[0])
    need(n <= min(height, width), "'basis' is larger than the matrix.")

    def continued(name: str, size: int) -> Matrix:
        entries = keyed(unkeyed(keyed(witness[name]), n, n)) | {(i, i): 1 for i in range(n, size)}
        return unkeyed(entries, size, size)

    p, x = continued("basis", width), continued("inverse", width)
    is_real = not any(z.imag for each in (form, p, a) for z in keyed(each).values())
    need(is_real or is_complex, "A change is complex in the real field.")
    e = minus({(i, i): 1 for i in range(width)}, keyed(matrix_product(p, x)))
    defect = max(total((i, modulus(z)) for (i, _), z in e.items()).values(), default=0)
    need(defect < 1, "'inverse' is too far from the inverse of 'basis'.")
    image = matrix_product(continued("basis", height), form)
    r = unkeyed(minus(keyed(image), keyed(matrix_product(a, p))), height, width)
    change = keyed(matrix_product(r, x))
    lengths = total((i, modulus(z) * defect / (1 - defect)) for (i, _), z in change.items())
    errors = {(i, j): root(length**2) for i, length in lengths.items() for j in range(width)}
    return total([*keyed(a).items(), *change.items()]), errors


def with_jordan_form(witness: Data, a: Matrix, is_complex: bool) -> tuple[list[Near], list[str]]:
    """In the real field, a block at a complex value stands for itself and its conjugate."""
    form: Poly = {}
    sizes, n = defaultdict(list), 0
    for value, k in witness["blocks"]:
        need(0 < k <= len(a) - n, "A Jordan block has the wrong size.")
        entries = {(i, i): value for i in range(k)} | {(i - 1, i): 1 for i in range(1, k)}
        is_pair = bool(value.imag) and not is_complex
        block = as_real(unkeyed(entries, k, k)) if is_pair else unkeyed(entries, k, k)
        form |= {(n + i, n + j): z for (i, j), z in keyed(block).items()}
        sizes[value.real, abs(value.imag) if is_pair else value.imag, is_pair].append(k)
        n += len(block)
    need(n == len(a) == len(a[0]) == len(witness["basis"]), "The Jordan form has another size.")
    words = []
    for (x, y, is_pair), each in sorted(sizes.items(), key=lambda item: -sum(item[1])):
        words.append(f"sizes {each} at {shown(Complex(x, y))}{' and its conjugate' * is_pair}")
    near = similar_to(unkeyed(form, n, n), witness, a, is_complex)
    return [near], ["Its Jordan blocks, at eigenvalues that differ, have", *shortened(words)]


def with_kalman_form(witness: Data, a: Matrix, is_complex: bool) -> tuple[list[Near], list[str]]:
    """No input reaches the states with the label 2, and no output sees those with the label 0."""
    labels, system = dict(enumerate(witness["labels"])), witness["system"]
    is_triangular = all(labels.get(i, 1) <= labels.get(j, 1) for i, j in keyed(system))
    need(is_triangular and len(labels) == len(witness["basis"]), "This is no Kalman form.")
    order = witness["labels"].count(1)
    words = f"As a system [[A, B], [C, D]] with {len(labels)} states, its order is at most {order}."
    return [similar_to(system, witness, a, is_complex)], [words]


def with_null_vector(witness: Data, a: Matrix, inputs: Inputs) -> tuple[list[Near], list[str]]:
    """The matrix changes by multiples of given matrices. The multiples are input 1's neighbour."""
    changes, vector, residual = witness["changes"], witness["vector"], witness["residual"]
    steps = ((key, z * c) for z, terms in changes for key, c in terms)
    changed = unkeyed(total([*keyed(a).items(), *steps]), len(a), len(a[0]))
    tall = changed if len(a) >= len(a[0]) else transposed(changed)
    image = sum(square(z) for (z,) in matrix_product(tall, [[z] for z in vector]))
    is_small = any(vector) and image <= residual**2 * sum(map(square, vector))
    need(is_small, "The vector's image is larger than 'residual'.")
    near: list[Near] = [(keyed(a), {})]
    words = [f"Input 0 has a singular value of at most {decimal(residual):g}"]
    if changes:
        need(not any(inputs.polys[1].values()), "The parameters must start at zero.")
        near.append((keyed([[z] for z, _ in changes]), {}))
        words.append(f"once multiples of the file's {len(changes)} matrices are added to it.")
        words.append("The multiples are the terms that change, and they start at zero.")
    return near, words


def check_realization(near: Sequence[Near], order: int, system: Matrix) -> None:
    """That the neighbours are, row by row, the fractions p / q in C (s - A)**-1 B + D.

    In q times that series in 1 / s, the terms below p are those of a fraction of at most this
    order. So they all vanish if the first `order` do.
    """
    width, fractions = len(system[0]) - order, list(zip(near[::2], near[1::2], strict=True))
    need(len(fractions) == width * (len(system) - order) and width > 0, "An entry has no fraction.")
    columns: Matrix = [row[order:] for row in system]  # B over D, then A B over C B, and so on
    outputs, markov = [row[:order] for row in system], []
    for _ in range(order + max(degree(q) for _, (q, _) in fractions) + 1):
        markov.append(columns[order:])
        columns = matrix_product(outputs, columns[:order]) if order else []
    for place, ((p, _), (q, _)) in enumerate(fractions):
        i, j = divmod(place, width)
        rest = minus(times(q, {(-k,): m[i][j] for k, m in enumerate(markov) if m}), p)
        need(q and all(k < -order for (k,) in rest), "The system does not give the fractions.")


# 5. Matrices that lose rank on a structure --------------------------------------------------------

Linear = list[tuple[Any, Key, int]]  # terms (unknown, key, times) of a polynomial in unknowns


def derivative(terms: Linear, direction: Sequence[int], is_chebyshev: bool) -> Linear:
    """T(n)' is 2 n (T(n - 1) + T(n - 3) + ...), where T(0) counts half."""
    found = []
    for (unknown, key, value), (axis, speed) in product(terms, enumerate(direction)):
        n = key[axis] if speed else 0
        for j in range(n - 1, -1, -2) if is_chebyshev else range(n)[-1:]:
            share = n * speed * (2 if is_chebyshev and j else 1)
            found.append((unknown, (*key[:axis], j, *key[axis + 1 :]), value * share))
    return found


def singular_matrix(inputs: Inputs, witness: Data, columns: int) -> tuple[Poly, int]:
    """A matrix that is linear in the inputs, and the nullity that the structure gives it at least.

    Its key (row, column, place) says how often the value at `place` is added to an entry. The
    columns are the coefficients of unknown polynomials u, and the rows those of equations, each of
    which is a sum of products. Times their multinomials, Bernstein's coefficients multiply as those
    of powers do.
    """
    kind, level, multiplicity = parts_of(witness["structure"])
    if kind == "rank":  # the input itself
        need(columns == inputs.shape[1], "A witness has the wrong number of columns.")
        return {(*key, (0, key)): 1 for key in inputs.polys[0]}, columns - level
    width, degrees, is_chebyshev = inputs.width, inputs.degrees, inputs.basis == "chebyshev"
    f: list[Linear] = [[] for _ in degrees]
    for i, key in inputs.values:
        share = multinomial(degrees[i], key) if inputs.basis == "bernstein" else 1
        f[i].append(((i, key), key, share))

    def unknowns(highest: Sequence[int], width: int = width) -> list[Linear]:
        needed = sum(comb(n + width, width) for n in highest if n >= 0)
        need(needed == columns > 0, "A witness has the wrong number of columns.")
        numbers = iter(range(columns))
        return [[(next(numbers), key, 1) for key in monomials(width, n)] for n in highest]

    def closed_form(f: Linear, u: list[Linear], a: int, b: int) -> list[tuple[Linear, Linear]]:
        """d/db (u[a] / f) = d/da (u[b] / f). Each factor p gives a solution, f grad(p) / p."""

        def slope(g: Linear, axis: int, sign: int) -> Linear:
            return derivative(g, [sign * (j == axis) for j in range(len(u))], is_chebyshev)

        left = [(f, slope(u[a], b, 1)), (slope(f, b, -1), u[a])]
        return [*left, (f, slope(u[b], a, -1)), (slope(f, a, 1), u[b])]

    nullity, equations = 1, []
    if kind in ("common factor", "repetition"):  # Sylvester's equations, which the cofactors solve
        direction = integers(witness.get("direction", [1] * width))[0]
        chosen = [i for i, n in enumerate(degrees) if n >= level * multiplicity]
        chosen = [i for i in chosen if any(inputs.polys[i].values())]
        if kind == "repetition":  # the last input shares this degree with its derivative
            chosen, multiplicity = [len(f) - 1], 2
        members, lengths = [f[i] for i in chosen], [degrees[i] for i in chosen]
        for j in range(len(chosen) * (multiplicity - 1)):
            members.append(derivative(members[j], direction, is_chebyshev))
            lengths.append(lengths[j] - 1)
        u, p = unknowns([n - level for n in lengths]), lengths.index(min(lengths))
        equations = [[(members[p], u[j]), (g, u[p])] for j, g in enumerate(members) if j != p]
    elif kind == "multiple":  # for neighbours that keep their degrees
        u, p = unknowns([level - n for n in degrees]), degrees.index(max(degrees))
        equations = [[(f[j], u[j]), (f[p], u[p])] for j in range(len(f)) if j != p]
    elif kind == "factors":  # Ruppert's equations
        u, nullity = unknowns([degrees[-1] - 1] * width), level
        equations = [closed_form(f[-1], u, a, b) for a, b in combinations(range(width), 2)]
    else:  # (f(x) - f(y)) / (x - y) has a symmetric factor for each component
        need(kind == "components" and width == 1, f"No matrix speaks of {kind!r} here.")
        quotient: Linear = []
        is_chebyshev, nullity = False, level
        for place, key, _ in f[-1]:
            for (n,), c in basis_function(inputs.basis, degrees[-1], key).items():
                quotient += [(place, (j, n - 1 - j), int(c)) for j in range(n)]
        u = unknowns([degrees[-1] - 2], 2)
        u.append([(column, key[::-1], 1) for column, key, _ in u[0]])
        equations = [closed_form(quotient, u, 0, 1)]

    def terms() -> Iterator[tuple[Any, int]]:
        for row, equation in enumerate(equations):
            for (place, a, s), (column, b, t) in (p for pair in equation for p in product(*pair)):
                keys: Any = [tuple(map(add, a, b))]
                if is_chebyshev:  # 2 T(i) T(j) = T(i + j) + T(|i - j|), and the 2 does not matter
                    keys = product(*((i + j, abs(i - j)) for i, j in zip(a, b, strict=True)))
                for key in keys:
                    if kind != "components" or key[0] < key[1]:  # its other rows repeat these
                        yield ((row, key), column, place), s * t

    matrix = total(terms())
    rows = sorted({key[0] for key in matrix}, key=lambda r: (r[0], sum(r[1]), [-e for e in r[1]]))
    numbers = {row: i for i, row in enumerate(rows)}
    return {(numbers[row], j, place): t for (row, j, place), t in matrix.items()}, nullity


def singular_value_exceeds(matrix: Poly, values: Poly, scales: Poly, witness: Data) -> bool:
    """Whether the scaled matrix, above the extra rows, keeps its rank for all changes of 2-norm 1.

    These change it by at most `gain` in the Frobenius norm, so its singular values must be larger.
    """
    (rows, _), (columns, _) = integers(witness["rows"]), integers(witness["columns"])
    terms = [(i, j, place, rows[i] * columns[j] * t) for (i, j, place), t in matrix.items()]
    overlap = max(Counter((i, j) for i, j, _, _ in terms).values())
    squares = total((place, t * t) for _, _, place, t in terms)
    gain = root(overlap * max(q * scales[place] ** 2 for place, q in squares.items()))
    numerators, denominator = integers(values.values())
    exact = dict(zip(values, numerators, strict=True))
    entries = total(((i, j), t * exact[place]) for i, j, place, t in terms)
    # In integers, where `gain` is `unit`. Rounding moves no singular value by more than `slack`.
    slack = isqrt(2 * (len(entries) + len(witness["extra rows"]) * len(columns))) + 1
    unit, s = slack * 2**12, [[0] * len(columns) for _ in rows]
    top, bottom = (unit / (gain * denominator)).as_integer_ratio()
    for (i, j), z in entries.items():
        s[i][j] = partwise(lambda q: q * top // bottom, z)
    s += [[partwise(lambda q: floor(q * unit), z) for z in row] for row in witness["extra rows"]]
    s = as_real(s) if any(isinstance(z, Complex) for row in s for z in row) else s
    return eigenvalues_exceed(integer_product(transposed(s), s), (unit + slack) ** 2)


def form_is_definite(matrix: Poly, values: Poly, scales: Poly, witness: Data, field: Any) -> bool:
    """Whether S + sum z[p] T[p] keeps its rank for all real z of 2-norm at most 1.

    With sym(A) = (A + A^T) / 2, let B[p] = sym(L^T T[p] R) + G[p], for a square R and skew G[p].
    A null vector R w gives w^T (2 sym(L^T S R) - sum B[p]^T B[p]) w <= |z|**2 |w|**2.
    """
    height, width = (max(key[axis] for key in matrix) + 1 for axis in (0, 1))
    used = {place for _, _, place in matrix if scales[place]}
    moves = [{p: modulus(scales[p]) * unit} for unit in field for p in scales if p in used]
    left, right = transposed(witness["left"]), witness["right"]
    need(len(left) == len(right) == len(right[0]), "The matrix 'right' must be square.")

    def symmetric(c: Poly) -> Matrix:
        entries = total(((i, j), t * c[p]) for (i, j, p), t in matrix.items() if p in c)
        s = unkeyed(entries, height, width)
        a = matrix_product(matrix_product(left, as_real(s) if len(field) > 1 else s), right)
        return [[(q + a[j][i]) / 2 for j, q in enumerate(row)] for i, row in enumerate(a)]

    stack = []
    for move, skew in zip(moves, witness["skews"], strict=True):  # its rows below the diagonal
        for i, row in enumerate(symmetric(move)):
            signed = [*skew[i], 0, *(-line[i] for line in skew[i + 1 :])]
            stack.append([p + q for p, q in zip(row, signed, strict=True)])
    pairs = zip(symmetric(values), matrix_product(transposed(stack), stack), strict=True)
    form = [[2 * p - q for p, q in zip(*pair, strict=True)] for pair in pairs]
    return eigenvalues_exceed(form, 1)


def check_witness(inputs: Inputs, witness: Data) -> None:
    """That the structure's matrix lacks its nullity at all neighbours within the distance."""
    singular, definite = witness.get("singular value", {}), witness.get("semidefinite", {})
    need(bool(singular) != bool(definite), "A witness needs one of the two methods.")
    field = [1, Complex(0, 1)] if inputs.is_complex else [1]
    free = len(field) * sum(map(bool, inputs.scales.values()))
    radius = witness["distance"] * (root(free) if inputs.norm == "inf" else 1)  # in the 2-norm
    values, scales = dict(inputs.values), {p: s * radius for p, s in inputs.scales.items()}
    if units := witness.get("units"):  # scaling an input or a variable keeps every structure
        need(inputs.basis == "power" or not units["variables"], "Only powers can be rescaled.")
        for i, key in values:
            unit = units["inputs"][i] * prod(map(pow, units["variables"], key))
            values[i, key], scales[i, key] = values[i, key] * unit, scales[i, key] * unit
    columns = len(singular["columns"]) if singular else len(definite["right"]) // len(field)
    matrix, nullity = singular_matrix(inputs, witness, columns)
    # In a null space of more dimensions than there are extra rows, they too have a null vector.
    need(len(singular.get("extra rows", ())) < min(nullity, columns), "Too many extra rows.")
    if singular:
        holds = singular_value_exceeds(matrix, values, scales, singular)
    else:
        need(inputs.is_complex or not any(z.imag for z in values.values()), "Real data are needed.")
        holds = form_is_definite(matrix, values, scales, definite, field)
    need(holds, f"A witness does not prove its distance to {described(witness['structure'])}.")


# 6. Lower bounds from those matrices --------------------------------------------------------------


def parts_of(structure: Data) -> tuple[str, int, int]:
    kind, multiplicity = structure["kind"], structure.get("multiplicity", 1)
    is_allowed = multiplicity == 1 or (multiplicity > 1 and kind == "common factor")
    need(is_allowed, "Only a common factor has a multiplicity, and that is positive.")
    return kind, structure["level"], multiplicity


def cost_of_losing(inputs: Inputs, i: int, n: int) -> Any:
    """No neighbour is nearer in which input i has no powers of total degree n or more."""
    f, scales = inputs.polys[i], {key: inputs.scales[i, key] for key in inputs.polys[i]}
    lost = [key for key in f if sum(key) >= n]
    if inputs.basis != "bernstein" or n == 0:
        if any(f[key] and not scales[key] for key in lost):
            return inf
        sizes = [abs(q) / scales[key] for key in lost for q in (f[key].real, f[key].imag) if q]
        return root(squared_norm(sizes, inputs.norm), up=False)
    costs: list[Any] = [0]
    for power in lost:  # its coefficient is a sum over all of Bernstein's
        shares = {k: basis_function("bernstein", inputs.degrees[i], k).get(power, 0) for k in f}
        value = modulus(sum(shares[k] * f[k] for k in f), up=False)
        most = reach([abs(shares[k]) * scales[k] for k in f], inputs.norm, inputs.is_complex)
        costs.append(value / most if most else inf if value else 0)
    return max(costs)


def least_distance(inputs: Inputs, witnesses: Sequence[Data], structure: Data) -> Any:
    """No neighbour with the structure is nearer, if the witnesses hold. Zero has all structures."""
    degrees, n = inputs.degrees, inputs.degrees[-1]
    ranks = [(*parts_of(each["structure"]), each["distance"]) for each in witnesses]
    losing = cache(lambda i, n: cost_of_losing(inputs, i, n))

    def least(kind: str, level: int, multiplicity: int = 1) -> Any:
        # What has more of a structure also has less of it. For these two, more is a lower level.
        levels = range(level, MAX_COUNT + 1) if kind in ("multiple", "rank") else range(level + 1)
        found = (d for k, at, m, d in ranks if (k, m) == (kind, multiplicity) and at in levels)
        by_rank = max(found, default=0)
        if kind == "common factor":  # an input that is too short has to vanish
            short = (i for i, own in enumerate(degrees) if own < level * multiplicity)
            return max([by_rank, *(losing(i, 0) for i in short)])
        if kind == "multiple":
            if len(degrees) == 2:
                by_rank = max(by_rank, least("common factor", max(sum(degrees) - level, 0)))
            keeping = min(losing(i, own) for i, own in enumerate(degrees))
            return keeping if level < max(degrees) else min(keeping, by_rank)
        if kind == "quotient":
            need(len(degrees) == 2 and level == 0, "A quotient has two inputs, and the level 0.")
            return min(losing(1, n), least("common factor", n))
        if kind == "poles":  # of those that are lacking, k cancel and the others repeat
            need(len(degrees) == 2, "A fraction has two inputs.")
            lacking = max(n - level, 0)
            ways = [(k, lacking - k) for k in range(lacking + 1)]
            bounds = (max(least("common factor", k), least("repetition", r)) for k, r in ways)
            return min(losing(1, n), *bounds)
        if kind == "terms":
            free = [(z, inputs.scales[place]) for place, z in inputs.values.items()]
            sizes = sorted(abs(q) / s for z, s in free for q in (z.real, z.imag) if q and s)
            smallest = root(squared_norm(sizes[:level], inputs.norm), up=False)
            return smallest if level <= len(sizes) else inf
        most = {"repetition": max(n - 1, 0), "factors": n, "components": max(n.bit_length() - 1, 1)}
        return losing(len(degrees) - 1, 0) if level > most.get(kind, inf) else by_rank

    return least(*parts_of(structure))


# 7. Discs around roots ----------------------------------------------------------------------------


def powers(q: Fraction, n: int) -> list[Decimal]:
    """Bounds on q**0 to q**n. Like the next function, it is for use where Decimals round up."""
    return list(accumulate([decimal(q, 30)] * n, mul, initial=Decimal(1)))


def basis_sizes(inputs: Inputs, centre: Number, radius: Fraction) -> list[Decimal]:
    """Bounds on the basis functions over a disc."""
    n, y = inputs.degrees[0], (centre + -inputs.offset) * (1 / inputs.slope)
    radius /= abs(inputs.slope)
    if inputs.basis == "power":
        return powers(modulus(y) + radius, n)
    if inputs.basis == "bernstein":
        a, b = powers(modulus(y) + radius, n), powers(modulus(-y + 1) + radius, n)
        return [comb(n, j) * a[j] * b[n - j] for j in range(n + 1)]
    # In the ellipse with foci -1 and 1 whose half axes add up to E, |T(j)| <= E**j, and its
    # derivative is at most j**2 times that. An error in each step of T's recurrence grows no more.
    scale = 2**30 // radius + 1
    radius += Fraction(3, scale)
    major = (modulus(-y + 1) + modulus(y + 1)) / 2 + radius
    point, spread = partwise(lambda q: floor(q * scale), y), decimal(radius, 30)
    sizes, before, this = [], point, scale
    for j, bound in enumerate(powers(major + root(major**2 - 1), n)):
        at_centre = Decimal(isqrt(square(this)) + 1) / scale
        sizes.append(min(bound, at_centre + spread * j * j * bound))
        before, this = this, partwise(lambda q: q // scale, 2 * point * this) + -before
    return sizes


def check_discs(inputs: Inputs, claim: Data) -> None:
    """Every f within the bars has as many roots in a disc as g = leading * prod(x - root) has.

    By Rouche's theorem it is enough that |f - g| < |g| on the circle. If that is not seen at once,
    the circle is covered by ever smaller squares.
    """
    (f,), roots, steps = inputs.polys, claim["roots"], 2**96  # of the grid, per radius
    need(inputs.width == 1 and len(roots) <= degree(f), "Discs are for the roots of one input.")
    g = inputs.coordinates(with_roots({(0,): claim["leading"]}, roots), 0)
    misfits = {j: decimal(modulus(z), 30) for (j,), z in minus(f, g).items()}
    bars = {j: decimal(bar, 30) for (j,), bar in zip(f, claim["bars"], strict=True)}
    slack = [decimal(q, 30) for q in claim.get("slack", ())]  # a further change to each power

    def most_change(centre: Number, radius: Fraction) -> Fraction:
        with localcontext(Context(30, "ROUND_CEILING", MIN_EMIN, MAX_EMAX)):
            sizes = basis_sizes(inputs, centre, radius)
            moved = reach([q * sizes[j] for j, q in bars.items()], claim["norm"], inputs.is_complex)
            further = sum(map(mul, slack, powers(modulus(centre) + radius, len(slack))))
            return moved + Fraction(further + sum(q * sizes[j] for j, q in misfits.items()))

    need(are_disjoint(claim["discs"]), "Two discs meet.")
    for centre, radius, inside in claim["discs"]:
        offsets, step = [-centre + z for z in roots], radius / steps
        need(inside == sum(square(z) <= radius**2 for z in offsets), "A disc's count is wrong.")
        points = [(z.real // step, z.imag // step) for z in offsets]  # so distances are off by < 3
        unit = modulus(claim["leading"], up=False) * step ** len(roots)
        gaps = (abs(isqrt(u * u + v * v) - steps) - 3 for u, v in points)
        is_clear = unit * prod(max(gap, 0) for gap in gaps) > most_change(centre, radius)
        squares = [] if is_clear else [(0, 0, steps)]  # their middles, and half their sides
        while squares:
            x, y, half = squares.pop()
            corner = isqrt(2 * half * half) + 1
            if abs(isqrt(x * x + y * y) - steps) > corner + 1:  # the square misses the circle
                continue
            gaps = (isqrt((u - x) ** 2 + (v - y) ** 2) - corner - 3 for u, v in points)
            least = unit * prod(max(gap, 0) for gap in gaps)
            if not least or least <= most_change(centre + Complex(x, y) * step, corner * step):
                need(half > steps // 2**14, "A root may lie on the circle of a disc.")
                quarters = product((-half // 2, half // 2), repeat=2)
                squares += [(x + dx, y + dy, half // 2) for dx, dy in quarters]


# 8. All the claims, in plain words ----------------------------------------------------------------


def shown(z: Number) -> str:
    real, imag = (f"{decimal(q, 17, 'ROUND_HALF_EVEN'):g}" for q in (z.real, z.imag))
    return f"({real} + {imag}*I)".replace("+ -", "- ") if z.imag else real


def shortened(texts: Sequence[str], most: int = 12) -> list[str]:
    if len(texts) <= most:
        return list(texts)
    return [*texts[:most], f"... ({len(texts) - most} more in the file)"]


def below(q: Number, digits: int = 8) -> str:
    return f"{decimal(q, digits, 'ROUND_FLOOR'):g}"


def written(f: Poly, names: Sequence[str], basis: str = "power") -> str:
    terms = []
    for key in sorted(total(f.items()), key=lambda key: (sum(key), key), reverse=True):
        powers = [x + f"**{e}" * (e > 1) for x, e in zip(names, key, strict=True) if e]
        functions = powers if basis == "power" else [f"{basis}{list(key)}"]
        terms.append("*".join([shown(f[key]), *functions]).removeprefix("1*"))
    return " + ".join(shortened(terms)).replace("+ -", "- ") or "0"


def described(structure: Data) -> str:
    kind, level, multiplicity = parts_of(structure)
    return STRUCTURES[kind].format(level, multiplicity).replace("whose power 1 ", "that ")


def check_bounds(file: Data, inputs: Inputs, near: Sequence[Near], form: list[str]) -> list[str]:
    """The upper bound for these neighbours, whose form is given in words, and the lower bounds."""
    with checking("the answer"):
        check_upper(file, inputs, near)
    weights = [1 / scale for scale in inputs.scales.values() if scale]
    span = f"{below(min(weights, default=0), 3)} to {decimal(max(weights, default=0), 3):g}"
    changes = f"the {file['field']} changes to {len(weights)} listed terms"
    lines = [f"Distance is the {inputs.norm}-norm of {changes}, times weights from {span}."]
    if inputs.blur:
        lines.append(
            f"The bounds also hold for all inputs within {below(inputs.blur, 3)} of these."
        )
    lines.append(f"Proved: within the distance {decimal(file['upper']):g} lies this neighbour.")
    lines += [f"  {line}" for line in form]
    held, rules = len(inputs.scales) - len(weights), len(file.get("constraints", ()))
    if held or rules:
        error = f"to within {decimal(file['violation']):g}" if file.get("violation") else "exactly"
        lines.append(f"  It keeps {held} held terms and meets {rules} constraints, {error}.")
    witnesses, claims = file.get("witnesses", ()), file.get("beyond", ())
    for witness in witnesses:
        with checking("a witness"):
            check_witness(inputs, witness)
    need("structure" in file or not file["lower"], "'lower' needs a 'structure' that it is about.")
    for claim in (file, *claims) if "structure" in file else claims:
        words, lower = described(claim["structure"]), claim["lower"]
        least = least_distance(inputs, witnesses, claim["structure"])
        need(lower + inputs.blur <= least, f"The witnesses do not prove 'lower' for {words}.")
        lines.append(f"Proved: no neighbour nearer than {below(lower)} has {words}.")
    return lines


def check_polynomials(file: Data) -> list[str]:
    names = list(distinct([(each, None) for each in file["variables"]]))
    inputs, divisor = Inputs(file, len(names)), file.get("divisor", {})
    ends = " on [{}, {}]".format(*map(shown, inputs.interval)) if inputs.interval else ""
    lines = [f"The inputs, in the {inputs.basis} basis{ends} (exact, but shown to 17 digits):"]
    for i, f in enumerate(inputs.polys):
        lines.append(f"  input {i} = {written(f, names, inputs.basis)}")

    with checking("the factors"):
        near = polynomial_neighbours(file, inputs)
    letters, form = [f"F{j}" for j in range(len(file["factors"]))], []
    for i, uses in enumerate(file.get("products", ())):
        texts = [letters[j] if e == 1 else f"{letters[j]}**{e}" for j, e in uses]
        if i in divisor.get("exact", ()):
            texts.append("a further polynomial")
        form.append(f"input {i} becomes {' * '.join(shortened(texts))}")
    if "products" not in file:
        form.append(f"input 0 becomes {'('.join(letters)}{')' * (len(letters) - 1)}")
    form += shortened([f"F{j} = {written(dict(f), names)}" for j, f in enumerate(file["factors"])])
    if divisor:
        form.append(f"F0 is rounded, by at most {decimal(divisor['radius'], 3):g} in the 2-norm.")
    if "realization" in file:
        order, system = file["realization"]["order"], file["realization"]["system"]
        is_plain = inputs.width == 1 and inputs.basis == "power" and not divisor
        need(is_plain, "A realization is for exact neighbours in the powers of one variable.")
        with checking("the realization"):
            check_realization(near, order, system)
        form.append(
            f"In pairs, these are the fractions of a matrix with {len(system) - order} rows."
        )
        form.append(f"As a transfer matrix, its order is at most {order}.")
    lines += check_bounds(file, inputs, near, form)

    if "enclosures" in file:
        claim = file["enclosures"]
        with checking("the enclosures"):
            check_discs(inputs, claim)
        span = f"{below(min(claim['bars']), 3)} to {below(max(claim['bars']), 3)}"
        lines.append("Proved: each of these disjoint discs holds so many roots.")
        for z, radius, inside in claim["discs"]:
            lines.append(f"  {inside} within {decimal(radius, 3):g} of about {shown(z)}")
        lines.append(f"  That holds after any {file['field']} change to the input's terms that has")
        lines.append(f"  the {claim['norm']}-norm 1 or less, in units of the file's bars ({span}).")
        if "slack" in claim:
            lines.append("  The coefficient of each power may change by the file's slack as well.")
    return lines


def check_matrix(file: Data) -> list[str]:
    inputs, (height, width) = Inputs(file, 2), file["shape"]
    need(len(inputs.polys[0]) == height * width, "The matrix must list all its entries.")
    a = unkeyed(inputs.polys[0], height, width)
    lines = [f"Input 0, a {height} x {width} matrix (exact, but shown to 17 digits):"]
    lines += shortened([f"  [{', '.join(shortened([shown(z) for z in row]))}]" for row in a])
    answers = file.keys() & {"product", "jordan form", "kalman form", "null vector"}
    need(len(answers) == 1, "A matrix needs one answer.")
    with checking("the answer"):
        if "jordan form" in file:
            near, form = with_jordan_form(file["jordan form"], a, inputs.is_complex)
        elif "kalman form" in file:
            near, form = with_kalman_form(file["kalman form"], a, inputs.is_complex)
        elif "null vector" in file:
            near, form = with_null_vector(file["null vector"], a, inputs)
        else:
            left, right = file["product"]
            near = [(keyed(matrix_product(left, right)) if right else {}, {})]
            form = [f"Its rank is at most {len(right)}."]
    return lines + check_bounds(file, inputs, near, form)


def check_problem(data: Data, where: str) -> list[str]:
    if "shape" in data:
        return check_matrix(read(data, MATRICES, where))
    return check_polynomials(read(data, POLYNOMIALS, where))


def check_parts(file: Data) -> list[str]:
    """Several problems, whose distance is the norm of their distances."""
    lines, uppers, lowers = [], [], []
    for j, (inputs, part) in enumerate(zip(file["inputs"], file["parts"], strict=True)):
        need(isinstance(part, dict) and "inputs" not in part, f"Part {j} has the wrong form.")
        found = check_problem(part | {"inputs": inputs}, f"file['parts'][{j}]")
        lines += [f"Part {j}", *(f"  {line}" for line in found)]
        uppers.append(size(part["upper"]))
        lowers.append(size(part["lower"]))
    upper, lower, norm = file["upper"], file["lower"], file["norm"]
    need(squared_norm(uppers, norm) <= upper**2, "The parts are farther away than 'upper'.")
    need(squared_norm(lowers, norm) >= lower**2, "The parts do not prove 'lower'.")
    lines.append(f"Proved: the {norm}-norm of the parts' 'upper' is at most {decimal(upper):g}.")
    return [*lines, f"Proved: the {norm}-norm of their 'lower' is at least {below(lower)}."]


def check(text: str | bytes) -> list[str]:
    """What a proof proves, as lines of text. A ProofError says why it is not accepted."""
    need(len(text) <= MAX_BYTES, f"The file is larger than {MAX_BYTES:,} bytes.")
    try:
        text = text.encode() if isinstance(text, str) else text  # bytes may have a byte order mark
        data = json.loads(text, object_pairs_hook=distinct)
    except (ValueError, RecursionError) as error:
        raise ProofError(f"The file is damaged or cut short. It is not JSON: {error}") from None
    need(isinstance(data, dict) and "format" in data, "The file has no 'format', so is no proof.")
    version = read(data.pop("format"), count, "The 'format'")
    need(version <= FORMAT, f"The file has the later format {version}. Get a newer check.py.")
    need(version == FORMAT, f"There is no format {version}.")
    with checking("the file"):
        if "parts" in data:
            return check_parts(read(data, PARTS, "file"))
        return check_problem(data, "file")


def main() -> int:
    parser = argparse.ArgumentParser(description="Check a proof from certificate.to_json().")
    parser.add_argument("file")
    parser.add_argument("--seconds", type=float, default=MAX_SECONDS, help="the most CPU time")
    options = parser.parse_args()
    outcome = [(1, f"Not proved. It takes more than {options.seconds:g} s, so raise --seconds.")]

    def work() -> None:
        try:
            with open(options.file, "rb") as stream:
                outcome.append((0, "\n".join(check(stream.read(MAX_BYTES + 1)))))
        except (ProofError, OSError, MemoryError) as error:
            outcome.append((1, f"Not proved. {str(error) or 'It needs too much memory.'}"))

    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    while worker.is_alive() and time.process_time() < options.seconds:
        worker.join(0.2)
    status, text = outcome[-1]
    text = text.encode("ascii", "backslashreplace").decode()  # any terminal can show that
    print(text, file=sys.stderr if status else sys.stdout)
    return status


if __name__ == "__main__":
    sys.exit(main())
