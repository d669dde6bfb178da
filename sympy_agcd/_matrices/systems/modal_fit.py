"""The nearest transfer matrix that has given poles and states at each, by Gauss-Newton.

The model is G = D + sum over the poles of C ((s - z) I - N)^-1 B. Entry e has the denominator
q = h_e prod (s - z)**m_e and the numerator q G_e, and these are compared with the data. Where an
entry lacks a power of a pole, its part of C N^t B must vanish: that is a further, heavy equation.
The steps are found in doubles and the residuals exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from scipy import linalg

from ..._arithmetic.arrays import Array, Exacts, Rounded, objects, pad, real_form
from ..._arithmetic.exact import (
    ONE,
    TWO,
    ZERO,
    from_parts,
    nonzero,
    parts,
    reciprocal,
    round_vector,
    solve_exactly,
    squared_modulus,
)
from ..._arithmetic.univariate import convolve
from ..._base.limits import check_matrix
from ..._base.progress import report_step
from ..dense import as_objects, log_sizes
from ..rational import identity, product
from .fractions import over_denominators
from .pole_blocks import Block, Coefficients, quotients
from .system import System, in_doubles

_MOST_STEPS, _PATIENCE = 30, 4  # in all, and without progress
_SETTLED = -20  # log2 of a step's effect over the residual
_GUARD_BITS = 4  # a step this far below the data's last bit is not taken
_SPARE_BITS = 10
_GAUGE = 1e-13  # a relative effect so small is only the rounding of doubles
_HEAVY = 2.0**30  # the weight of a term that must vanish, over its natural one


@dataclass(frozen=True, eq=False)
class Modal:
    blocks: Sequence[Block]
    direct: Exacts  # D, row by row
    cofactors: Sequence[Exacts]  # what each denominator has besides; it cancels in that entry
    shape: tuple[int, int]
    is_real: bool

    def is_pair(self, block: Block) -> bool:
        return self.is_real and bool(parts(block.pole)[1])

    @property
    def order(self) -> int:
        return sum(b.states.order * (1 + self.is_pair(b)) for b in self.blocks)

    @cached_property
    def system(self) -> System:
        """A is block diagonal. A conjugate pair has its real and imaginary parts as states."""
        found = [
            (
                np.full((0, 0), ZERO),
                np.full((0, self.shape[1]), ZERO),
                np.full((self.shape[0], 0), ZERO),
            )
        ]
        for block in self.blocks:
            N, B, C, _ = block.states.parts
            A = N + identity(len(N)) * block.pole
            if self.is_pair(block):
                A, B, C = real_form(A), real_form(B)[:, : B.shape[1]], 2 * real_form(C)[: len(C)]
            found.append((A, B, C))
        As, Bs, Cs = zip(*found, strict=True)
        A = linalg.block_diag(*As) + ZERO
        return System.of(A, np.vstack(Bs), np.hstack(Cs), self.direct.reshape(self.shape))

    def _factor(self, block: Block) -> Exacts:
        z = block.pole
        return objects(
            [squared_modulus(z), -2 * parts(z)[0], ONE] if self.is_pair(block) else [-z, ONE]
        )

    @cached_property
    def without_cofactors(self) -> list[tuple[Exacts, Exacts]]:
        """Each entry's numerator and monic denominator."""
        patterns = [tuple(b.powers[e] for b in self.blocks) for e in range(len(self.direct))]
        products = {}
        for own in set(patterns):
            factors = (
                self._factor(b) for b, m in zip(self.blocks, own, strict=True) for _ in range(m)
            )
            products[own] = reduce(convolve, factors, objects([ONE]))
        bottoms = [products[own] for own in patterns]
        return list(zip(over_denominators(self.system, bottoms), bottoms, strict=True))

    @cached_property
    def bottoms(self) -> list[Exacts]:
        pairs = zip(self.without_cofactors, self.cofactors, strict=True)
        return [convolve(q, h) for (_, q), h in pairs]

    @cached_property
    def coefficients(self) -> Exacts:
        """As in `Coefficients`."""
        pairs = zip(self.without_cofactors, self.cofactors, strict=True)
        halves = [convolve(p, h) for (p, _), h in pairs], self.bottoms
        length = max(map(len, self.bottoms))
        return np.array([[pad(f, length) for f in half] for half in halves])

    def moved(self, step: Exacts, bits: int) -> "Modal":
        """The step has the unknowns in the order of `_derivatives`."""
        steps, blocks = iter(step), []

        def added(values: Exacts, is_free: Array) -> Exacts:
            values = values.copy()
            values[is_free] = round_vector(objects(z + next(steps) for z in values[is_free]), bits)
            return values

        for b in self.blocks:
            (pole,) = added(objects([b.pole]), np.array([bool(b.pole)]))
            states = System(added(b.states.matrix, b.is_free), b.states.order)
            blocks.append(replace(b, pole=pole, states=states))
        direct = added(self.direct, self.direct.astype(bool))
        cofactors = [added(h, h.astype(bool)) for h in self.cofactors]
        return replace(self, blocks=blocks, direct=direct, cofactors=cofactors)


def _principal_part(block: Block) -> Exacts:
    """C N^t B for each t, entry by entry."""
    N, B, C, _ = block.states.parts
    terms = []
    for _ in range(block.powers.max()):
        terms.append(product(C, B).ravel())
        B = product(N, B)
    return np.array(terms)


def _rates(block: Block, matrix: Rounded) -> tuple[Rounded, Rounded]:
    """The principal part of a block with this matrix, and its derivative by each free entry."""
    N, B, C, _ = System(matrix, block.states.order).parts
    depth, (height, width) = block.powers.max(), matrix.shape
    powers = [np.linalg.matrix_power(N, t) for t in range(depth)]
    # From a row of the matrix to the outputs, and from the inputs to a column, in u steps.
    left = [np.eye(height)[len(N) :], *(np.pad(C @ P, ((0, 0), (0, len(C)))) for P in powers)]
    right = [
        np.eye(width)[:, len(N) :],
        *(np.pad(P @ B, ((0, B.shape[1]), (0, 0))) for P in powers),
    ]
    rows, columns = block.is_free.nonzero()
    rates = [
        sum(left[u].T[rows, :, None] * right[t + 1 - u][columns, None, :] for u in range(t + 2))
        for t in range(depth)
    ]
    terms = np.array([(C @ P @ B).ravel() for P in powers])
    return terms, np.stack(rates, axis=1).reshape(len(rows), *terms.shape)


def _absences(block: Block) -> tuple[Array, Rounded]:
    """The terms that must vanish and do not by the pattern of zeros alone, with their weights."""
    natural = _rates(block, np.abs(in_doubles(block.states.matrix)))[0]
    is_absent = (np.arange(len(natural))[:, None] >= block.powers) & (natural > 0)
    return is_absent, _HEAVY / natural[is_absent]


def _derivatives(
    model: Modal, absences: list[tuple[Array, Rounded]]
) -> Iterator[tuple[Rounded, Rounded, bool]]:
    """Groups of unknowns: their effect on the coefficients, on the absent terms, and if complex."""
    tops, bottoms = values = model.coefficients.astype(complex)
    ends = np.cumsum([0, *(len(weights) for _, weights in absences)])
    for k, block in enumerate(model.blocks):
        z, powers = complex(block.pole), block.powers[:, None]
        terms, rates = _rates(block, block.states.matrix.astype(complex))
        divided = [bottoms]  # q / (s - z)**(t + 1), where that divides
        for t in range(len(terms)):
            divided.append(quotients(divided[-1], z) * (t < powers))
        basis, first = np.array(divided[1:]), int(bool(z))
        main = np.zeros((first + len(rates), *values.shape), dtype=complex)
        main[first:, 0] = np.einsum("ute,tel->uel", rates, basis)
        if z:
            raised = np.einsum("t,te,tel->el", np.arange(1, len(terms) + 1), terms, basis)
            main[0] = quotients(raised - powers * tops, z) * (powers > 0), -powers * basis[0]
        absent = np.zeros((len(main), ends[-1]), dtype=complex)
        absent[first:, ends[k] : ends[k + 1]] = rates[:, absences[k][0]] * absences[k][1]
        yield main * (1 + model.is_pair(block)), absent, model.is_pair(block) or not model.is_real
    linear = [(e, 0, [q, 0 * q]) for e, q in enumerate(bottoms) if model.direct[e]]
    for e, (h, halves) in enumerate(zip(model.cofactors, model.without_cofactors, strict=True)):
        linear += [(e, k, [f.astype(complex) for f in halves]) for k in nonzero(h)]
    main = np.zeros((len(linear), *values.shape), dtype=complex)
    for column, (e, shift, pair) in zip(main, linear, strict=True):
        column[:, e, shift : shift + len(pair[0])] = pair
    yield main, np.zeros((len(main), ends[-1])), not model.is_real


class _Linearization:
    """The least-squares problem of a step, in real numbers."""

    def __init__(self, model: Modal, data: Coefficients) -> None:
        self.data, self.is_listed = data, np.isfinite(data.scales)
        self.absences = list(map(_absences, model.blocks))
        count = sum(1 + int(b.is_free.sum()) for b in model.blocks) + sum(
            len(h) + 1 for h in model.cofactors
        )
        check_matrix(count, data.scales.size, words=8)
        columns, is_complex = [], []
        for main, absent, is_pair in _derivatives(model, self.absences):
            is_complex += [is_pair] * len(main)
            columns.append(self.rows(main, absent))
            columns.append(self.rows(1j * main, 1j * absent)[: len(main) * is_pair])
        self.is_complex = np.array(is_complex)
        self.Q, self.R = linalg.qr(np.vstack(columns[::2] + columns[1::2]).T, mode="economic")

    def rows(self, main: Rounded, absent: Rounded) -> Rounded:
        weighted = main[:, self.is_listed] / self.data.scales[self.is_listed]
        imaginary = [] if self.data.is_real else [weighted.imag]
        return np.hstack([absent.real, absent.imag, weighted.real, *imaginary])

    def step(self, effect: Rounded) -> Rounded:
        """The change of the unknowns that has this effect, given in the columns of Q."""
        solved = linalg.solve_triangular(self.R, effect)
        step = solved[: len(self.is_complex)] + 0j
        step[self.is_complex] += 1j * solved[len(step) :]
        return step


def _with_exact_absences(block: Block, shape: tuple[int, int], bits: int) -> Block | None:
    """B moves by no more than its rounding, so that the absent terms vanish exactly."""
    n, matrix = block.states.order, block.states.matrix.copy()
    terms = _principal_part(block)
    is_absent = (np.arange(len(terms))[:, None] >= block.powers).reshape(-1, *shape)
    N, B, C, _ = block.states.parts
    views = [C]
    while len(views) < len(terms):
        views.append(product(views[-1], N))
    for j in np.flatnonzero(
        (is_absent & terms.astype(bool).reshape(is_absent.shape)).any(axis=(0, 1))
    ):
        rows, free = np.array(views)[is_absent[..., j]], np.flatnonzero(B[:, j])
        shares = solve_exactly(rows[:, free] * B[free, j], -(rows @ B[:, j]))
        if shares is None or log_sizes(shares).max() > -bits:
            return None
        matrix[free, n + j] = B[free, j] * (shares + ONE)
    return replace(block, states=System(matrix, n))


def _without_gauge(block: Block) -> Block:
    """Entries whose change a change of coordinates would undo are not free."""
    if block.powers.max() == 1 or not block.is_free.any():
        return block
    matrix = in_doubles(block.states.matrix)
    natural, rates = _rates(block, np.abs(matrix))[0], _rates(block, matrix)[1]
    relative = rates[:, natural > 0] / natural[natural > 0] * matrix[block.is_free][:, None]
    R, order = linalg.qr(relative.T, mode="r", pivoting=True)
    rank = int((np.abs(R.diagonal()) > _GAUGE).sum())
    is_free = block.is_free.copy()
    is_free[block.is_free] = np.isin(np.arange(len(order)), order[:rank])
    return replace(block, is_free=is_free)


def start_at(blocks: Sequence[Block], data: Coefficients) -> Modal:
    blocks = list(map(_without_gauge, blocks))
    tops, leads = data.values[:, np.arange(len(data.degrees)), data.degrees]
    direct = objects(
        from_parts(*parts(a * reciprocal(b))) for a, b in zip(tops, leads, strict=True)
    )
    model = Modal(blocks, direct, list(leads[:, None]), data.shape, data.is_real)
    cofactors = list(model.cofactors)
    for e, degree in enumerate(data.degrees):
        if degree > sum(b.powers[e] * (1 + model.is_pair(b)) for b in blocks):
            q, given = model.without_cofactors[e][1], data.values[1, e, : degree + 1]
            power = nonzero(given)[0] - nonzero(q)[0]  # of s, which is divided out exactly
            power = int(np.clip(power, 0, degree + 1 - len(q)))
            weights = 1 / data.scales[1, e, power : degree + 1]
            rows = linalg.convolution_matrix(in_doubles(q), degree + 2 - len(q) - power)
            rows = rows * weights[:, None]
            norms = linalg.norm(rows, axis=0)
            h = linalg.lstsq(rows / norms, in_doubles(given[power:]) * weights)[0] / norms
            cofactors[e] = np.append([ZERO] * power, as_objects(h))
    return replace(model, cofactors=cofactors)


def nearest_modal(
    model: Modal, data: Coefficients, log_tol: float, bits: int
) -> tuple[Modal, list[Exacts]] | None:
    """None if the minimum next to the start is farther than 2**log_tol.

    With it come some random changes of its system, such as the data's errors would cause.
    """
    working_bits = 2 * bits + 4 * _SPARE_BITS
    effects: list[float] = []  # log2 of each step's
    is_stale = True  # the derivatives serve again while they converge fast, to a small residual
    for count in range(_MOST_STEPS):
        report_step(count)
        changes = model.coefficients - data.values
        unit = int(max(np.ceil(log_sizes(changes).max()), -2 * working_bits))
        try:
            if is_stale:
                linear = _Linearization(model, data)
            pairs = zip(model.blocks, linear.absences, strict=True)
            absent = [
                (_principal_part(b)[places] * TWO**-unit).astype(complex) * weights
                for b, (places, weights) in pairs
            ]
            main = (changes * TWO**-unit).astype(complex)
            (residual,) = linear.rows(main[None], np.concatenate([[], *absent])[None])
            effect = -residual @ linear.Q
            step = linear.step(effect)
        except (linalg.LinAlgError, ValueError, OverflowError):  # singular, or no longer finite
            return None
        left, moved = (
            np.log2(linalg.norm(each) + 1e-300) + unit
            for each in (residual + linear.Q @ effect, effect)
        )
        is_stale = left > _SETTLED or (count > 0 and moved > effects[-1] - _SPARE_BITS)
        effects.append(moved)
        is_stuck = len(effects) > _PATIENCE and moved >= effects[-1 - _PATIENCE]
        if moved <= max(left + _SETTLED, -bits - _GUARD_BITS):
            break
        if is_stuck and max(moved, left) < log_tol - 1:  # steps in doubles get no nearer
            break
        if is_stuck or (moved < left and left > log_tol + 1) or not np.isfinite(step).all():
            return None
        model = model.moved(as_objects(step) * TWO**unit, working_bits)
    else:
        return None
    blocks = [_with_exact_absences(b, data.shape, bits) for b in model.blocks]
    if left > log_tol or None in blocks:
        return None
    changes = []
    for seed in range(2):
        noise = np.random.default_rng(seed).normal(size=(1, *data.errors.shape)) * data.errors
        (residual,) = linear.rows(noise, np.zeros((1, sum(len(w) for _, w in linear.absences))))
        step = linear.step(residual @ linear.Q)
        moved = model.moved(as_objects(step) * TWO**-bits, 2 * working_bits)
        changes.append((moved.system.matrix - model.system.matrix) * TWO**bits)
    return replace(model, blocks=list(filter(None, blocks))), changes
