"""A system that is given as a matrix of fractions. Its data are each entry's coefficients."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Array, Exacts, Rounded, pad
from ..._arithmetic.exact import TWO, ZERO, is_real, log2
from ..dense import log_sizes, shifted
from .exact_order import exactly_minimal, is_minimal
from .fractions import Entry, cancelled_poles, companion_form, over_denominators
from .loewner import Loewner
from .modal_fit import Modal, nearest_modal, start_at
from .pole_blocks import Coefficients, Roots, pole_blocks
from .reduction import Reduction, SystemProblem, Witness
from .response import Distortion, distortion_of_fractions, frequencies
from .spectrum import stay_apart
from .system import Blurred, System

_STRICTER, _LEVELS = 3, 12  # bits between the noise levels at which ranks are taken, and how many
_PLAUSIBLE_BITS = 6  # structure that shows at 2**this roundings is reported if it is not found


@dataclass(frozen=True, eq=False)
class Realization(Witness):
    """Each entry of the system's transfer matrix is a fraction over its own denominator."""

    system: System
    bottoms: Sequence[Exacts]

    @property
    def minimal(self) -> System:
        return self.system

    @cached_property
    def neighbours(self) -> list[Exacts] | None:
        n = self.system.order
        series = over_denominators(self.system, self.bottoms, n)
        if any(f[:n].any() for f in series) or not all(q[-1] for q in self.bottoms):
            return None
        return [f for p, q in zip(series, self.bottoms, strict=True) for f in (p[n:], q)]

    def removed(self, errors: Sequence[Exacts]) -> dict[str, Blurred]:
        assert self.neighbours is not None
        return {"cancelled": Blurred(cancelled_poles(_entries(self.neighbours)))}


def _entries(data: Sequence[Exacts]) -> list[Entry]:
    return list(map(Entry, data[::2], data[1::2]))


@dataclass(frozen=True, eq=False)
class TransferProblem(SystemProblem):
    shape: tuple[int, int]
    time: int  # log2 of the poles' typical size
    roots_within: Callable[[float], list[Roots]]  # for log2 of a distance; -inf merges none

    @property
    def written_order(self) -> int:
        return sum(len(q) - 1 for q in self.measure.data[1::2])

    def _exact(self, data: Sequence[Exacts], most: float) -> Reduction | None:
        if (system := companion_form(_entries(data), self.shape, most)) is None:
            return None
        splitting = exactly_minimal(system)
        minimal = splitting.kalman_form(system).on(splitting.kept)
        return Reduction(Realization(minimal, data[1::2]), is_rational=True)

    def exact(self, data: Sequence[Exacts]) -> Reduction:
        found = self._exact(data, np.inf)
        assert found is not None
        return found

    @cached_property
    def _exponents(self) -> Array:
        """By entry and power: they make the poles of size 1, and the denominators about monic."""
        bottoms = self.measure.data[1::2]
        powers = np.arange(max(map(len, bottoms)))
        return np.array([self.time * (powers - len(q) + 1) - round(log2(q[-1])) for q in bottoms])

    def _sizes(self, logs: Sequence[Rounded], padding: float = 0) -> Rounded:
        """One number per coefficient, from its log2, as the array that `Coefficients` holds."""
        found = np.full((2, *self._exponents.shape), padding, dtype=float)
        for k, f in enumerate(logs):
            found[k % 2, k // 2, : len(f)] = np.exp2(f + self._exponents[k // 2, : len(f)])
        return found

    @cached_property
    def _coefficients(self) -> Coefficients:
        data, length = self.measure.data, self._exponents.shape[1]
        values = np.array([[pad(f, length) + ZERO for f in data[side::2]] for side in (0, 1)])
        weights = [-log_sizes(w) for w in self.measure.weights]
        return Coefficients(
            shifted(values, self._exponents),
            self._sizes(weights, np.inf),
            self._sizes(self.noise()),
            np.array([len(q) - 1 for q in data[1::2]]),
            self.shape,
            all(map(is_real, data)),
        )

    def _by_roots(self, level: float, merges_roots: bool = True) -> Modal:
        found = self.roots_within(level if merges_roots else -np.inf)
        roots = [tuple((z * TWO**-self.time, m) for z, m in each) for each in found]
        return start_at(pole_blocks(self._coefficients, roots, 2.0**level), self._coefficients)

    def _starts(self, level: float, loewner: Loewner) -> Iterator[tuple[Modal, bool]]:
        """Modal forms in which a distance of 2**level counts as noise, and if they are by roots.

        The roots come first, unless they give more poles than any entry has.
        """
        data, by_roots = self._coefficients, self._by_roots(level)
        if by_roots.order <= data.degrees.max():
            yield by_roots, True
        for blocks in loewner.starts(2.0**level / float(max(self.measure.sizes))):
            yield start_at(blocks, data), False
        yield by_roots, True

    def _worst(self, model: Modal) -> Distortion:
        given = self._coefficients.values
        arrays = (
            given.astype(complex),
            (model.coefficients - given).astype(complex),
            self._sizes(self.excused()),
        )
        points = frequencies(
            [complex(b.pole) for b in model.blocks], -self.time, self.judged_as_discrete
        )
        values, change, errors = (a.reshape(2, *self.shape, -1) for a in arrays)
        return distortion_of_fractions(values, change, errors, points)

    def _outward(self, matrix: Exacts, order: int) -> Exacts:
        return shifted(matrix, np.where(np.arange(len(matrix)) < order, self.time, 0)[:, None])

    def _fitted(self, start: Modal, log_tol: float) -> Reduction | None:
        fitted = nearest_modal(start, self._coefficients, log_tol, self.bits)
        if fitted is None or not self.keeps_response(worst := self._worst(fitted[0])):
            return None
        model, errors = fitted
        if self.settings.bars and self.settings.is_default_tol:
            data = self._coefficients
            changes = np.abs((model.coefficients - data.values).astype(complex))
            if (changes > np.maximum(data.scales, data.errors)).any():
                return None
        n, pairs = model.order, zip(model.bottoms, self._exponents, strict=True)
        system = System(self._outward(model.system.matrix, n), n)
        if not is_minimal(system):
            return None
        return Reduction(
            Realization(system, [shifted(q, -e[: len(q)]) for q, e in pairs]),
            modal=Blurred(system.matrix, [self._outward(each, n) for each in errors]),
            distortion=Distortion(worst.share, worst.point * 2.0**self.time),
            is_fitted=True,
        )

    def _with_simple_roots(self, log_tol: float) -> Reduction | None:
        """One denominator may fail to tell two close poles apart, where all together do."""
        start, degrees = self._by_roots(log_tol, merges_roots=False), self._coefficients.degrees
        count = sum(1 + start.is_pair(b) for b in start.blocks)
        is_shared = degrees.max() < count <= degrees.sum() / 2 and start.order <= 2 * count
        return self._fitted(start, log_tol) if is_shared else None

    def _searched(self, log_tol: float) -> tuple[Reduction | None, list[int]]:
        """The ranks are taken ever more strictly, until a fit comes within the distance.

        The list has the orders that the data's errors seemed to explain, but no fit reached.
        """
        size = max(self.measure.sizes)
        error = log2(self.settings.error * size)
        loewner = Loewner(self._coefficients, 2.0**log_tol / float(size))
        levels = log_tol - _STRICTER * np.arange(_LEVELS)
        levels = levels[: max(1, int((levels > error - 3 * _STRICTER).sum()))]
        found, seen, plausible = None, set(), []
        starts = ((k, *each) for k in levels for each in self._starts(k, loewner))
        for level, start, is_by_roots in starts:
            pattern = tuple((b.powers.tobytes(), b.is_free.tobytes()) for b in start.blocks)
            if pattern not in seen and (found := self._fitted(start, log_tol)):
                break
            seen.add(pattern)
            if is_by_roots and level <= error + _PLAUSIBLE_BITS and not self.settings.bars:
                plausible.append(start.order)
        return found, plausible

    def within(self, log_tol: float) -> Reduction:
        found, plausible = self._with_simple_roots(log_tol), list[int]()
        poles = found and found.modal and found.modal.corner(found.order)
        if not (poles and self.settings.is_default_tol and stay_apart(poles, self.time)):
            merged, plausible = self._searched(log_tol)
            found = min(filter(None, [merged, found]), key=lambda each: each.order, default=None)
        if found is None:
            found = replace(self.exact(self.measure.data), is_rational=False)
        elif found.order <= self._coefficients.degrees.max():
            # Over one denominator, a companion form keeps the digits that close poles would lose.
            assert found.witness.neighbours is not None
            for data in self.measure.data, found.witness.neighbours:
                if (plain := self._exact(data, found.order)) and plain.order == found.order:
                    is_fitted = data is not self.measure.data
                    found = replace(found, witness=plain.witness, is_fitted=is_fitted)
                    break
        return replace(found, withheld=min((k for k in plausible if k < found.order), default=None))
