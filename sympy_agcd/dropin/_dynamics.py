"""`dsolve` and `rsolve`, for linear equations whose coefficients are numbers.

The roots of one equation, or the Jordan form of several, turn them into a cascade of equations of
first order. That is solved exactly, mode by mode, and the conditions then fix the constants.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy
from mpmath.libmp import prec_to_dps
from sympy import QQ_I, S
from sympy.core.function import AppliedUndef
from sympy.polys.matrices import DomainMatrix

from .._api.factoring import approx_roots
from .._api.linear_algebra import approx_jordan, approx_rank
from ._options import stated
from ._rationals import data_bits, exactly
from ._rule import expression, replaces, require, side
from ._signals import (
    Clock,
    Mode,
    Number,
    Signal,
    combination,
    derivative,
    first_order_response,
    real_part,
    squared_size,
)

State = list[Signal]  # one for each unknown


class Condition(NamedTuple):
    unknown: int
    order: int  # of the derivative
    time: sympy.Expr
    value: sympy.Expr


@dataclass(frozen=True)
class Cascade:
    """w[i]' = poles[i] * w[i] + w[i + 1] + inlet[i] . forcing, and the unknowns are outlet . w.

    The term w[i + 1] is there only where `links[i]` is true.
    """

    poles: Sequence[Number]
    links: Sequence[bool]
    inlet: Sequence[Sequence[Number]]
    outlet: Sequence[Sequence[Number]]
    basis: Sequence[State]  # of the solutions without forcing

    def response(self, equation: int, forcing: Signal, starts_at_rest: bool) -> State:
        w: list[Signal] = [{}]
        for i in reversed(range(len(self.poles))):
            parts = [(self.inlet[i][equation], forcing), (QQ_I(int(self.links[i])), w[0])]
            w.insert(0, first_order_response(combination(parts), self.poles[i], starts_at_rest))
        return [combination(zip(row, w, strict=False)) for row in self.outlet]


def _real_basis(solutions: Sequence[tuple[Number, State]], is_real: bool) -> list[State]:
    """Of a conjugate pair, the imaginary and the real part, in the order of SymPy's constants."""
    basis = []
    for pole, state in solutions:
        if not is_real:
            basis.append(state)
        elif pole.y >= 0:
            factors = [QQ_I(0, -1), QQ_I.one] if pole.y else [QQ_I.one]
            basis += [[real_part(signal, factor) for signal in state] for factor in factors]
    return basis


def _of_roots(coefficients: Sequence[sympy.Expr], clock: Clock, is_real: bool) -> Cascade:
    """For one equation, whose coefficients come with the highest order last."""
    found = approx_roots(list(coefficients[::-1]), **{"dps": clock.digits, **stated()}).roots
    poles, solutions = [], []
    for root, multiplicity in found.items():
        pole = (
            clock.number(root) if clock.is_discrete else clock.pole(*exactly(root).as_real_imag())
        )
        poles += [pole] * multiplicity
        solutions += [(pole, [clock.monomial(pole, k)]) for k in range(multiplicity)]
    require(len(poles) == len(coefficients) - 1)
    rest = [QQ_I.zero] * (len(poles) - 1)
    inlet = [[c] for c in (*rest, QQ_I.one / clock.number(coefficients[-1]))]
    basis = _real_basis(solutions, is_real)
    return Cascade(poles, [True] * len(poles), inlet, [[QQ_I.one, *rest]], basis)


def _of_jordan_form(
    table: Sequence[Sequence[sympy.Matrix]], clock: Clock, is_real: bool
) -> Cascade:
    """For several. table[j][k] is the column of coefficients of unknown j at the order k."""

    def exact(matrix: sympy.Matrix) -> DomainMatrix:
        return DomainMatrix(
            [list(map(clock.number, row)) for row in matrix.tolist()], matrix.shape, QQ_I
        )

    highest = sympy.Matrix.hstack(*(columns[-1] for columns in table))
    lower = sympy.Matrix.hstack(*(column for columns in table for column in columns[:-1]))
    require(approx_rank(highest, **stated()).value == len(table))
    solved = exact(highest).inv()
    feedback, inputs = (-solved * exact(lower)).to_Matrix(), solved.to_Matrix()
    # The state holds each unknown at all its lower orders.
    size, firsts = lower.cols, []
    A, B = sympy.zeros(size), sympy.zeros(size, len(table))
    for j, columns in enumerate(table):
        firsts.append(sum(len(each) - 1 for each in table[:j]))
        last = firsts[j] + len(columns) - 2
        for i in range(firsts[j], last):
            A[i, i + 1] = 1
        A[last, :], B[last, :] = feedback[j, :], inputs[j, :]
    if highest.has(sympy.Float) or lower.has(sympy.Float):
        digits = prec_to_dps(data_bits([highest, lower]))
        A = A.applyfunc(lambda z: z if z.is_Integer else z.n(digits))
    P, J = map(sympy.Matrix, approx_jordan(A, **{"dps": clock.digits, **stated()}).value)
    poles = list(map(clock.number, J.diagonal()))
    links = [i + 1 < size and not J[i, i + 1].is_zero for i in range(size)]
    outlet, solutions, first = exact(P[firsts, :]).to_list(), [], 0
    for j, pole in enumerate(poles):  # the columns of P * exp(J*t)
        chain = [(i, {Mode(pole, j - i): QQ_I.one}) for i in range(first, j + 1)]
        solutions.append((pole, [combination((row[i], w) for i, w in chain) for row in outlet]))
        first = first if links[j] else j + 1
    inlet = (exact(P).inv() * exact(B)).to_list()
    return Cascade(poles, links, inlet, outlet, _real_basis(solutions, is_real))


def _read(
    equations: Sequence[sympy.Expr], orders: Mapping[sympy.Expr, tuple[int, int]], count: int
) -> tuple[list[list[sympy.Matrix]], list[sympy.Expr]]:
    """The columns of coefficients by unknown and order, and the forcing of each equation."""
    markers = {term: sympy.Dummy() for term in orders}
    marked = sympy.Matrix(equations).xreplace(markers)
    columns = {orders[term]: marked.diff(marker) for term, marker in markers.items()}
    require(all(c.is_number for column in columns.values() for c in column))
    table = []
    for j in range(count):
        highest = max(k for i, k in columns if i == j)
        require(highest > 0)
        table.append([columns.get((j, k), sympy.zeros(count, 1)) for k in range(highest + 1)])
    forcing = -marked.xreplace(dict.fromkeys(markers.values(), S.Zero))
    require(not forcing.atoms(AppliedUndef))
    return table, list(exactly(forcing))


def _observed(
    state: State, condition: Condition, origin: sympy.Expr, clock: Clock
) -> Iterator[tuple[sympy.Expr, Number]]:
    """The terms of what the condition is about, each with its weight."""
    signal = state[condition.unknown]
    for _ in range(condition.order):
        signal = derivative(signal)
    return clock.values(signal, condition.time - origin)


def _fitted(
    size: int,
    targets: Sequence[Mapping[sympy.Expr, Number]],
    observed: Sequence[Sequence[Number]],
    constants: Iterator[sympy.Symbol],
    noise: sympy.Rational,
) -> list[dict[sympy.Expr, Number]]:
    """The multiples of `size` basic solutions, by weight. Those left open get new constants."""
    weights = sorted({w for target in targets for w in target}, key=sympy.default_sort_key)
    rights = [[target.get(w, QQ_I.zero) for w in weights] for target in targets]
    rows = [[*left, *right] for left, right in zip(observed, rights, strict=True)]
    form, pivots = DomainMatrix(rows, (len(rows), size + len(weights)), QQ_I).rref()
    require(all(j < size for j in pivots))
    free = {j: next(constants) for j in range(size) if j not in pivots}
    multiples = [{free[j]: QQ_I.one} if j in free else {} for j in range(size)]
    for j, row in zip(pivots, form.to_list(), strict=False):
        multiples[j] = {constant: -row[i] for i, constant in free.items()}
        for k, weight in enumerate(weights):  # unless it shows in no condition but as rounding
            shares = ((row[size + k] * a[j], b[k]) for a, b in zip(observed, rights, strict=True))
            if any(squared_size(own) > noise**2 * squared_size(whole) for own, whole in shares):
                multiples[j][weight] = row[size + k]
    return multiples


def _solutions(
    table: Sequence[Sequence[sympy.Matrix]],
    forcing: Sequence[sympy.Expr],
    conditions: Sequence[Condition],
    clock: Clock,
    constants: Iterator[sympy.Symbol],
) -> list[sympy.Expr]:
    """A formula for each unknown."""
    require(all(each.time.is_comparable for each in conditions))
    origin, count = min((each.time for each in conditions), default=S.Zero), len(table)
    is_real = all(c.is_extended_real for columns in table for column in columns for c in column)
    if count == 1:
        cascade = _of_roots([column[0] for column in table[0]], clock, is_real)
    else:
        cascade = _of_jordan_form(table, clock, is_real)
    clock.poles = list(cascade.poles)

    # The response to what is always there, and from rest to what is switched on at each time.
    parts: dict[Any, list[State]] = defaultdict(list)
    for equation, function in enumerate(forcing):
        for start, signal in clock.pieces(function, origin):
            has_impulse = any(mode.power < 0 for mode in signal)
            require(not (has_impulse and any(each.time == start for each in conditions)))
            state = cascade.response(equation, signal, starts_at_rest=start is not None)
            if is_real and not function.has(sympy.I):
                state = list(map(real_part, state))
            if count == 1 and start is None:  # the constants absorb these modes
                state = [
                    {m: c for m, c in state[0].items() if m.power >= cascade.poles.count(m.pole)}
                ]
            parts[start].append(state)

    # What the conditions leave for the solutions without forcing.
    targets: list[dict[sympy.Expr, Number]] = []
    observed: list[list[Number]] = []
    for condition in conditions:
        target: dict[sympy.Expr, Number] = defaultdict(lambda: QQ_I.zero)
        for weight, c in clock.weighted(condition.value):
            target[weight] += c
        for start, states in parts.items():
            since = origin if start is None else start
            for state in states if condition.time >= since else ():
                for weight, c in _observed(state, condition, since, clock):
                    target[weight] -= c
        targets.append(target)
        observed.append([])
        for state in cascade.basis:  # a sine may vanish here but for rounding
            terms = [c for _, c in _observed(state, condition, origin, clock)]
            total = sum(terms, QQ_I.zero)
            is_dust = squared_size(total) <= clock.noise**2 * sum(map(squared_size, terms))
            observed[-1].append(QQ_I.zero if is_dust else total)
    multiples = _fitted(len(cascade.basis), targets, observed, constants, clock.noise)
    for state, multiple in zip(cascade.basis, multiples, strict=True):
        for weight, factor in multiple.items():
            weighted = [
                {m._replace(weight=weight): factor * c for m, c in f.items()} for f in state
            ]
            parts[None].append(weighted)

    def formula(j: int, start: Any) -> sympy.Expr:
        signal = combination((QQ_I.one, state[j]) for state in parts[start])
        return clock.written(signal, origin if start is None else start, start is not None)

    return [sympy.Add(*(formula(j, start) for start in parts)) for j in range(count)]


def _listed(item: Any) -> tuple[list[Any], bool]:
    is_several = isinstance(item, (list, tuple, sympy.Tuple, sympy.MatrixBase))
    return list(item) if is_several else [item], is_several


def _constants(first: int, *data: Any) -> Iterator[sympy.Symbol]:
    taken = sympy.Tuple(*data).free_symbols
    return sympy.numbered_symbols("C", start=first, exclude=taken)


def _initial_value(key: Any, value: Any, functions: Sequence[Any]) -> Condition:
    """From f(t0), or from f(t).diff(t, k).subs(t, t0)."""
    key, value, order = exactly(expression(key)), exactly(expression(value)), 0
    if isinstance(key, sympy.Subs):
        require(isinstance(key.expr, sympy.Derivative) and len(key.point) == 1)
        require(key.expr.expr.args == tuple(key.variables))
        key, order = key.expr.expr.func(*key.point), int(key.expr.derivative_count)
    require(key.func in functions and not value.has(*functions))
    return Condition(functions.index(key.func), order, key.args[0], value)


def _is_integrated(eq: Any) -> bool:
    """Whether SymPy solves it by integration, and not from the roots of constant coefficients."""
    equations = [each for each in _listed(eq)[0] if isinstance(each, sympy.Basic)]
    derivatives = sympy.Tuple(*equations).atoms(sympy.Derivative)
    if sum(d.derivative_count for d in derivatives) < 2:
        return True
    markers = {term: sympy.Dummy() for d in derivatives for term in (d, d.expr)}
    sides = (e.lhs - e.rhs if isinstance(e, sympy.Eq) else e for e in equations)
    slopes = [f.xreplace(markers).diff(marker) for f in sides for marker in markers.values()]
    return bool(sympy.Tuple(*slopes).has(*markers.values(), *(d.variables[0] for d in derivatives)))


@replaces(sympy.dsolve, _is_integrated)
def dsolve(eq: Any, func: Any = None, *, ics: Any = None) -> Any:
    """As `sympy.dsolve`.

    Linear equations with constant coefficients get the multiplicities of `approx_roots` or, in a
    system, the blocks of `approx_jordan`. Real equations have real solutions.
    """
    given, is_system = _listed(eq)
    equations = [side(each).doit() for each in given]
    derivatives = [d for e in equations for d in sympy.ordered(e.atoms(sympy.Derivative))]
    unknowns = (
        list(dict.fromkeys(d.expr for d in derivatives)) if func is None else _listed(func)[0]
    )
    require(len(unknowns) == len(equations) > 0)
    require(all(isinstance(f, AppliedUndef) and f.args == unknowns[0].args for f in unknowns))
    (time,) = unknowns[0].args
    require(time.is_Symbol and all(set(d.variables) == {time} for d in derivatives))
    orders = {f: (j, 0) for j, f in enumerate(unknowns)}
    orders |= {d: (unknowns.index(d.expr), int(d.derivative_count)) for d in derivatives}
    table, forcing = _read(equations, orders, len(unknowns))
    functions = [f.func for f in unknowns]
    conditions = [_initial_value(*item, functions) for item in dict(ics or {}).items()]
    require(all(each.order < len(table[each.unknown]) for each in conditions))
    require(not any(each.value.has(time) for each in conditions))
    constants = _constants(1, *equations, *(each.value for each in conditions))
    clock = Clock(time, False, [equations, ics])
    solutions = _solutions(table, forcing, conditions, clock, constants)
    answers = [sympy.Eq(f, solution) for f, solution in zip(unknowns, solutions, strict=True)]
    return answers if is_system else answers[0]


@replaces(sympy.rsolve)
def rsolve(f: Any, y: Any, init: Any = None) -> Any:
    """As `sympy.rsolve`, with the structure that `dsolve` finds.

    With floats it also takes a list of equations and a list of unknowns, and returns a list.
    """
    (given, is_system), unknowns = _listed(f), _listed(y)[0]
    require(len(unknowns) == len(given) > 0)
    require(all(isinstance(u, AppliedUndef) and u.args == unknowns[0].args for u in unknowns))
    (n,), functions = unknowns[0].args, [u.func for u in unknowns]
    equations = [side(each) for each in given]
    shifts = {term: exactly(term.args[0] - n) for term in sympy.Tuple(*equations).atoms(*functions)}
    require(n.is_Symbol and all(shift.is_Integer for shift in shifts.values()))
    lowest = min(shifts.values())
    orders = {term: (functions.index(term.func), int(k - lowest)) for term, k in shifts.items()}
    table, forcing = _read(equations, orders, len(unknowns))
    forcing = [each.xreplace({n: n - lowest}) for each in forcing]
    items = enumerate(init) if isinstance(init, (list, tuple)) else dict(init or {}).items()
    conditions = [
        _initial_value(functions[0](key) if isinstance(key, int) else key, value, functions)
        for key, value in items
    ]
    require(all(each.time.is_Integer and not each.value.has(n) for each in conditions))
    constants = _constants(0, *equations, *(each.value for each in conditions))
    solutions = _solutions(table, forcing, conditions, Clock(n, True, [equations, init]), constants)
    return solutions if is_system else solutions[0]
