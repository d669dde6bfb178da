"""A system as the one matrix [[A, B], [C, D]], and coordinates that show its hidden states."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Array, Exacts, Rounded
from ..._arithmetic.exact import ZERO, is_real
from ..dense import log_sizes
from ..rational import product

UNOBSERVABLE, KEPT, UNCONTROLLABLE = range(3)  # the labels of states


@dataclass(frozen=True, eq=False)
class System:
    """The entries are exact numbers or doubles."""

    matrix: Array
    order: int

    @classmethod
    def of(cls, A: Array, B: Array, C: Array, D: Array) -> "System":
        return cls(np.block([[A, B], [C, D]]), len(A))

    @property
    def parts(self) -> tuple[Array, Array, Array, Array]:
        """A, B, C and D."""
        matrix, n = self.matrix, self.order
        return matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], matrix[n:, n:]

    @property
    def dual(self) -> "System":
        """Its uncontrollable modes are this one's unobservable ones."""
        return System(self.matrix.T, self.order)

    @cached_property
    def rounded(self) -> "System":
        """An exact system in doubles."""
        return System(in_doubles(self.matrix), self.order)

    def places(self, states: Array) -> tuple[Array, ...]:
        """The index of the marked states' rows and columns, with all the outputs and inputs."""
        return np.ix_(
            *(np.append(states, [True] * (k - self.order)) > 0 for k in self.matrix.shape)
        )

    def on(self, states: Array) -> "System":
        return System(self.matrix[self.places(states)], int(states.sum()))


@dataclass(frozen=True, eq=False)
class Blurred:
    """A matrix, and some changes of it such as the data's errors cause; none if it is exact."""

    matrix: Exacts
    errors: Sequence[Exacts] = ()

    def cleared(self) -> Exacts:
        """The matrix, with zeros for what its errors explain."""
        return np.where(log_sizes(self.matrix) <= self.noise, ZERO, self.matrix)

    def corner(self, size: int) -> "Blurred":
        """The matrix A of a system."""
        return Blurred(self.matrix[:size, :size], [each[:size, :size] for each in self.errors])

    @property
    def noise(self) -> Rounded:
        """log2 of each entry's error."""
        return np.max([np.full(self.matrix.shape, -np.inf), *map(log_sizes, self.errors)], axis=0)


def in_doubles(matrix: Exacts) -> Rounded:
    return matrix.astype(float if is_real(matrix) else complex)


@dataclass(frozen=True, eq=False)
class Splitting:
    """A label for each state, and the change of coordinates x = (I + shear) x'.

    The shear is zero except where the row's label exceeds the column's, so its cube vanishes.
    Give the inputs and outputs the label KEPT. If the transformed system is zero in those same
    places, it is in Kalman's form, and its kept states alone have its transfer function.
    """

    labels: Array
    shear: Exacts

    @classmethod
    def plain(cls, labels: Array) -> "Splitting":
        return cls(labels, np.full((len(labels),) * 2, ZERO))

    @property
    def kept(self) -> Array:
        return self.labels == KEPT

    @cached_property
    def inverse(self) -> "Splitting":
        top, bottom = self.labels == UNOBSERVABLE, self.labels == UNCONTROLLABLE
        shear = -self.shear
        shear[np.ix_(bottom, top)] += product(
            shear[np.ix_(bottom, self.kept)], shear[np.ix_(self.kept, top)]
        )
        return Splitting(self.labels, shear)

    @property
    def dual(self) -> "Splitting":
        return Splitting(UNCONTROLLABLE - self.labels, self.inverse.shear.T)

    def couplings(self, system: System) -> Array:
        """Where Kalman's form has zeros."""
        shape = system.matrix.shape
        rows, columns = (np.append(self.labels, [KEPT] * (k - system.order)) for k in shape)
        return rows[:, None] > columns

    def applied(self, system: System) -> System:
        """The exact system in the new coordinates."""
        matrix = system.matrix.copy()
        for label in UNOBSERVABLE, KEPT:
            own, later = (np.flatnonzero(m) for m in (self.labels == label, self.labels > label))
            if (block := self.shear[np.ix_(later, own)]).any():
                matrix[:, own] += product(system.matrix[:, later], block)
        for label in KEPT, UNCONTROLLABLE:  # forward substitution
            own, earlier = (np.flatnonzero(m) for m in (self.labels == label, self.labels < label))
            if (block := self.shear[np.ix_(own, earlier)]).any():
                matrix[own] -= product(block, matrix[earlier])
        return System(matrix, system.order)

    def applied_roughly(self, system: System) -> System:
        """The same in doubles."""
        A, B, C, D = system.parts
        T = np.eye(len(A)) + in_doubles(self.shear)
        return System.of(np.linalg.solve(T, A @ T), np.linalg.solve(T, B), C @ T, D)

    def kalman_form(self, system: System) -> System:
        """The transformed system, with zeros put in place of its couplings."""
        matrix = np.where(self.couplings(system), ZERO, self.applied(system).matrix)
        return System(matrix, system.order)

    def restricted(self, staying: Array, follows: Exacts) -> "Splitting":
        """With fewer kept states: those in the subspace x[others] = follows @ x[staying]."""
        middle = np.flatnonzero(self.kept)
        stay, leave = middle[staying], np.delete(middle, staying)
        gone = np.flatnonzero(self.labels == UNCONTROLLABLE)
        labels, shear = self.labels.copy(), self.shear.copy()
        labels[leave] = UNCONTROLLABLE
        shear[np.ix_(leave, stay)] = follows
        shear[np.ix_(gone, stay)] += product(shear[np.ix_(gone, leave)], follows)
        shear[np.ix_(gone, leave)] = ZERO
        return replace(self, labels=labels, shear=shear)
