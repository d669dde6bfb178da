"""Starting points from matched roots, for common factors in one variable.

The distance to a set of common roots is known without any iteration, from their `RootCosts`. A beam
search grows sets by one *orbit* at a time: a root or, over the reals, a conjugate pair.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebder
from numpy.polynomial.polynomial import polyder

from ...._arithmetic.arrays import Array, Rounded
from ...._arithmetic.exact import log2, to_exact
from ...._core.data.workspace import Workspace
from ...structures.linear_polynomial import derivative
from .root_costs import RootCosts
from .root_selection import RootSelection
from .root_tools import real_units, roots

_BEAM_WORK = 1e6  # roots wanted times the squared degree; beyond, the beam takes seconds
_MULTIPLE_ROOTS = 24  # places at which a multiple root is tried, since each costs a dense solve

Orbit = tuple[Any, ...]  # one root, or a conjugate pair


@dataclass(frozen=True, eq=False)
class _Partial:
    """Some chosen orbits, and what each further root would still cost."""

    chosen: frozenset[int]
    cost: float
    normals: list[Rounded]  # per input: the conditions, less their part that is already met
    values: list[Rounded]

    def extra_costs(self) -> Rounded:
        pairs = zip(self.normals, self.values, strict=True)
        return sum(np.abs(v) ** 2 / ((np.abs(n) ** 2).sum(axis=1) + 1e-30) for n, v in pairs)  # type: ignore[return-value]

    def with_root(self, row: int, orbit: int) -> "_Partial":
        normals, values, cost = [], [], self.cost
        for n, v in zip(self.normals, self.values, strict=True):
            square = np.vdot(n[row], n[row]).real + 1e-30
            shares = n @ n[row].conj() / square
            normals.append(n - shares[:, None] * n[row])
            values.append(v - shares * v[row])
            cost += abs(v[row]) ** 2 / square
        return _Partial(self.chosen | {orbit}, cost, normals, values)


def _nothing_chosen(
    workspace: Workspace, orbits: Sequence[Orbit], inputs: Sequence[int] | None
) -> _Partial:
    points = np.array([complex(z) for orbit in orbits for z in orbit])
    at = RootCosts(workspace, points, inputs)
    return _Partial(frozenset(), 0.0, at.rows, list(at.values.T))


def single_costs(workspace: Workspace, orbits: Sequence[Orbit], inputs: Sequence[int]) -> Rounded:
    """Per orbit, the 2-norm distance at which the given inputs have its first root."""
    return RootCosts(workspace, np.array([complex(orbit[0]) for orbit in orbits]), inputs).costs


def cheapest_sets(
    workspace: Workspace,
    orbits: Sequence[Orbit],
    size: int,
    width: int,
    inputs: Sequence[int] | None = None,
) -> list[list[int]]:
    """Up to `width` choices of orbits with `size` roots in all."""
    firsts = np.cumsum([0, *map(len, orbits)])
    lengths = np.diff(firsts)
    by_size: dict[int, list[tuple[float, _Partial, int]]] = {s: [] for s in range(size + 3)}
    beam = [_nothing_chosen(workspace, orbits, inputs)]
    for reached in range(size):
        for partial in beam:
            costs = (
                partial.cost
                + np.nan_to_num(partial.extra_costs(), nan=np.inf)[firsts[:-1]] * lengths
            )
            for orbit in np.argsort(costs)[: 2 * width + len(partial.chosen)].tolist():
                if orbit not in partial.chosen:
                    by_size[reached + lengths[orbit]].append((costs[orbit], partial, orbit))
        grown: dict[frozenset[int], _Partial] = {}
        parity = (size - reached - 1) % 2
        for _, partial, orbit in sorted(by_size.pop(reached + 1), key=lambda entry: entry[0]):
            chosen = partial.chosen | {orbit}
            spare = [length for i, length in enumerate(lengths) if i not in chosen]
            if chosen in grown or (parity and 1 not in spare):
                continue
            for row in range(firsts[orbit], firsts[orbit + 1]):
                partial = partial.with_root(row, orbit)
            grown[chosen] = partial
            if len(grown) == width:
                break
        beam = sorted(grown.values(), key=lambda partial: partial.cost)
    return [sorted(partial.chosen) for partial in beam]


def is_long(workspace: Workspace, size: int, multiplicity: int) -> bool:
    """Whether `RootStarts.selection` stands in for the beam search."""
    is_plain = workspace.arithmetic.dtype is not object and multiplicity == 1
    return is_plain and size * min(workspace.problem.degrees) ** 2 > _BEAM_WORK


class RootStarts:
    """Root sets worth descending from."""

    def __init__(self, workspace: Workspace, multiplicity: int) -> None:
        self.workspace, self.multiplicity = workspace, multiplicity
        self.is_complex = workspace.problem.is_complex
        self.inputs = workspace.problem.split(workspace.feasible_data)

    @cached_property
    def root_lists(self) -> list[Rounded]:
        """The roots of each input and, for a multiple root, of its derivatives."""
        members, found = self.inputs, []
        for order in range(self.multiplicity):
            if order in (0, self.multiplicity - 1):
                found += [roots(self.workspace, f) for f in members]
            members = [derivative(self.workspace.problem.space, f) for f in members]
        return sorted(found, key=len)

    def orbits(self, points: Rounded) -> list[Orbit]:
        """Real fields may also use a conjugate pair's real part, once or twice."""
        if self.is_complex:
            return [(z,) for z in points]
        paired = real_units(points)
        return paired + [(orbit[0].real + 0 * orbit[0],) for orbit in paired if len(orbit) == 2]

    def _stiffness(self, index: int, points: Rounded) -> Rounded:
        """How much it costs input `index` to move a root at each point."""
        return np.abs(RootCosts(self.workspace, points, [index]).slopes[:, 0]) ** 2 + 1e-300

    @cached_property
    def matched(self) -> list[Orbit]:
        """Each root of the shortest list, merged with its partners, the closest matches first."""
        first, *others = self.root_lists
        is_weighted = first.dtype != object and self.multiplicity == 1
        order = sorted(range(len(self.inputs)), key=lambda i: len(self.inputs[i]))
        weight = self._stiffness(order[0], first) if is_weighted else np.ones(len(first))
        total, misfit = first * weight, np.full(len(first), -np.inf)
        for place, other in enumerate(others, 1):
            partners, gaps = _greedy_partners(first, other)
            stiffness = self._stiffness(order[place], other[partners]) if is_weighted else 1
            total, weight = total + other[partners] * stiffness, weight + stiffness
            misfit = np.maximum(misfit, gaps)
        merged = total / weight
        found: list[Orbit] = []
        for i in np.argsort(misfit):
            z, own = merged[i], first[i]
            if self.is_complex:
                found.append((z,))
            elif own.imag > 0:
                found.append((z, z.conjugate()))
            elif own.imag == 0:
                found.append((z.real + 0 * z,))
        return found

    def closest(self, size: int) -> list[list[Any]]:
        """The best matches, as one set or none."""
        chosen: list[Any] = []
        for orbit in self.matched:
            if len(chosen) + len(orbit) <= size:
                chosen += orbit
        return [chosen] if len(chosen) == size else []

    def _sets(self, orbits: Sequence[Orbit], size: int, width: int) -> list[list[Any]]:
        choices = cheapest_sets(self.workspace, orbits, size, width) if orbits else []
        return [[z for i in each for z in orbits[i]] for each in choices]

    @cached_property
    def _matched_pool(self) -> list[Orbit]:
        return self.orbits(np.array([z for orbit in self.matched for z in orbit], dtype=complex))

    @cached_property
    def selection(self) -> RootSelection:
        return RootSelection(self.workspace)

    def best(self, size: int, width: int) -> list[list[Any]]:
        """The cheapest sets of matched roots."""
        if is_long(self.workspace, size, self.multiplicity):
            return list(map(list, self.selection.of_size(size)))
        if self.workspace.arithmetic.dtype is object or self.multiplicity > 1:
            return self.closest(size)
        return self._sets(self._matched_pool, size, width)

    def unmatched(self, size: int, width: int) -> Iterator[list[Any]]:
        """Sets from one input's own roots. They find far minima, where no roots match."""
        for points in self.root_lists[:6]:
            if self.multiplicity == 1 and points.dtype != object:
                yield from self._sets(self.orbits(points), size, width)
            else:
                yield from map(list, self._promising(self.orbits(points), size))

    def _promising(self, orbits: Sequence[Orbit], size: int) -> list[Orbit]:
        """The orbits of one size; of many, those at which a multiple root is cheapest."""
        orbits, workspace = [orbit for orbit in orbits if len(orbit) == size], self.workspace
        if len(orbits) <= _MULTIPLE_ROOTS or workspace.arithmetic.dtype is object:
            return orbits
        points, costs = np.array([orbit[0] for orbit in orbits]), np.zeros(len(orbits))
        for f, weights in zip(self.inputs, workspace.problem.split(workspace.weights), strict=True):
            rows = [workspace.problem.space.vandermonde(points, len(f) - 1)]
            slopes = (chebder if workspace.problem.space.is_chebyshev else polyder)(np.eye(len(f)))
            while len(rows) < self.multiplicity:
                rows.append(rows[-1][:, :-1] @ slopes)
            conditions = np.linalg.qr(np.stack(rows, axis=2) / weights[:, None])[0]
            costs += (np.abs((f * weights) @ conditions) ** 2).sum(axis=1)
        return [orbits[i] for i in np.argsort(costs)[:_MULTIPLE_ROOTS]]

    def further_multiple(self, cofactor: Rounded, size: int) -> list[Orbit]:
        """Where a cofactor may have a multiple root: at a simple one of its derivative."""
        for _ in range(self.multiplicity - 1):
            cofactor = derivative(self.workspace.problem.space, cofactor)
        return self._promising(self.orbits(roots(self.workspace, cofactor)), size)


def _greedy_partners(first: Rounded, other: Rounded) -> tuple[Array, Array]:
    """A partner for each of `first`, closest pairs first, and log2 of their relative gaps."""
    differences = np.abs(first[:, None] - other) / (np.abs(first)[:, None] + np.abs(other) + 1e-300)
    if first.dtype == object:
        gaps = np.array([[log2(to_exact(gap)) for gap in row] for row in differences])
    else:
        gaps = np.log2(differences)
    partners, taken = np.full(len(first), -1), set()
    for place in np.argsort(gaps, axis=None).tolist():
        i, j = divmod(place, len(other))
        if partners[i] < 0 and j not in taken:
            partners[i] = j
            taken.add(j)
            if len(taken) == len(first):
                break
    return partners, gaps[np.arange(len(first)), partners]
