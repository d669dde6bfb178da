"""Seeded lines of SymPy scripts whose structure rounding hides, each built from its answer.

Odd seeds have short decimals. In the others every rate is a multiple of an irrational unit.
"""

import random
from collections.abc import Callable
from typing import NamedTuple

import sympy
from sympy import I, Rational, cos, exp, sin

x, s = sympy.symbols("x s")
t, n = sympy.Symbol("t", positive=True), sympy.Symbol("n", integer=True, nonnegative=True)
y = sympy.Function("y")


class Line(NamedTuple):
    run: Callable  # takes a module with SymPy's names, and a function for the line's input
    is_right: Callable


def rates(rng, seed):
    """A double real rate, a simple one, and a frequency."""
    unit = 1 if seed % 2 else rng.choice([sympy.sqrt(3), sympy.log(3), sympy.pi / 4])
    double, simple, frequency = (unit * Rational(k, 10) for k in rng.sample(range(1, 12), 3))
    return -double, -simple, frequency


def rounded(roots, variable):
    exact = sympy.Poly(sympy.expand(sympy.prod(variable - root for root in roots)), variable)
    return sum(float(c) * variable**k for (k,), c in exact.terms())


def is_close(got, wanted):
    return bool(abs(sympy.N(got - wanted, 20)) <= 1e-9 * abs(sympy.N(wanted)))


def is_function(got, wanted, variable, points):
    """With the same values, and with no more exponentials, powers or waves."""

    def count(f):
        kinds = f.atoms(exp, sin, cos) | {p.base for p in f.atoms(sympy.Pow) if p.exp.has(variable)}
        return len({g.args[0] if g.is_Function else g for g in kinds})

    is_simple = count(got) <= count(wanted) and not got.has(I)
    return is_simple and all(
        is_close(got.subs(variable, p), wanted.subs(variable, p)) for p in points
    )


def differential_equation(rng, seed):
    """Critically damped, or driven at resonance."""
    a, _, w = rates(rng, seed)
    if rng.random() < 0.5:
        roots, wanted, force = [a, a], (1 + 2 * t) * exp(a * t), 0
    else:
        roots, wanted, force = [I * w, -I * w], t * sin(w * t), float(2 * w) * cos(float(w) * t)
    terms = sympy.Poly(rounded(roots, s), s).terms()
    equation = sympy.Eq(sum(c * y(t).diff(t, k) for (k,), c in terms), force)
    ics = {y(t).diff(t, k).subs(t, 0): float(wanted.diff(t, k).subs(t, 0)) for k in range(2)}
    return Line(
        lambda names, given: names.dsolve(
            given(equation), ics={k: given(v) for k, v in ics.items()}
        ),
        lambda got: is_function(got.rhs, wanted, t, [Rational(1, 2), 2]),
    )


def recurrence(rng, seed):
    a, b, _ = rates(rng, seed)
    wanted = (1 + n) * a**n + 3 * b**n
    equation = sum(c * y(n + k) for (k,), c in sympy.Poly(rounded([a, a, b], s), s).terms())
    init = {y(k): float(wanted.subs(n, k)) for k in range(3)}
    return Line(
        lambda names, given: names.rsolve(
            given(equation), y(n), {k: given(v) for k, v in init.items()}
        ),
        lambda got: is_function(got, wanted, n, [4, 9]),
    )


def fraction(rng, seed):
    """1 / ((s - a)**2 * (s - b)), with a further factor above and below."""
    a, b, c = rates(rng, seed)
    return rounded([c], s) / rounded([a, a, b, c], s), a, b, c


def transform(rng, seed):
    f, a, b, _ = fraction(rng, seed)
    wanted = (t * (a - b) - 1) * exp(a * t) / (a - b) ** 2 + exp(b * t) / (a - b) ** 2
    return Line(
        lambda names, given: names.inverse_laplace_transform(given(f), s, t),
        lambda got: is_function(got, wanted, t, [1, 3]),
    )


def integral(rng, seed):
    """Across the removable pole."""
    f, a, b, _ = fraction(rng, seed)
    area = sympy.log((s - b) / (s - a)) / (a - b) ** 2 - 1 / ((a - b) * (s - a))
    return Line(
        lambda names, given: names.integrate(given(f), (s, 0, 2)),
        lambda got: is_close(got, area.subs(s, 2) - area.subs(s, 0)),
    )


def limit(rng, seed):
    f, a, b, c = fraction(rng, seed)
    return Line(
        lambda names, given: names.limit(given(f), s, given(float(c))),
        lambda got: is_close(got, 1 / ((c - a) ** 2 * (c - b))),
    )


def equation(rng, seed):
    a, b, c = rates(rng, seed)
    f = rounded([a, a, b, c, c, c], x)
    return Line(
        lambda names, given: names.solve(given(f), x),
        lambda got: len(got) == 3 and all(any(is_close(z, r) for z in got) for r in (a, b, c)),
    )


def similar(rng, J):
    lower, upper = (
        sympy.Matrix(3, 3, lambda i, j: rng.randint(-1, 1) if i > j else int(i == j)) for _ in "lu"
    )
    P = lower * upper.T
    return P * J * P.inv()


def linear_equations(rng, seed):
    """Of which one is redundant."""
    a, b, _ = rates(rng, seed)
    A, unknowns = similar(rng, sympy.diag(a, b, 0)), sympy.symbols("x:3")
    A = sympy.Matrix([[1, a, 0], [b, 1 + a * b, 0], [b, a, 1]]) * A
    system = A.row_join(A * sympy.Matrix([1, a, 2])).applyfunc(float)

    def is_right(got):
        (solution,) = got
        residuals = system * sympy.Matrix([*solution.subs(dict.fromkeys(unknowns, 1)), -1])
        return len(solution.free_symbols) == 1 and residuals.norm() < 1e-9

    return Line(lambda names, given: names.linsolve(given(system), *unknowns), is_right)


def matrix_exponential(rng, seed):
    """Of a matrix with a Jordan block."""
    a, b, _ = rates(rng, seed)
    J = sympy.Matrix([[a, 1, 0], [0, a, 0], [0, 0, b]])
    state = rng.getstate()
    A = similar(rng, J).applyfunc(float)
    rng.setstate(state)
    wanted = similar(rng, sympy.diag(sympy.Matrix([[1, t], [0, 1]]) * exp(a * t), exp(b * t)))
    return Line(
        lambda names, given: (names.Matrix(given(A)) * t).exp(),
        lambda got: len(got.atoms(exp)) == 2 and (got - wanted).subs(t, 2).n(20).norm() < 1e-9,
    )


FAMILIES = [
    differential_equation,
    recurrence,
    transform,
    integral,
    limit,
    equation,
    linear_equations,
    matrix_exponential,
]


def line(family, seed):
    return family(random.Random(f"{family.__name__} {seed}"), seed)
