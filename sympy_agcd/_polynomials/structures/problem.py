"""The exact statement of what is given and how changes to it are measured."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from operator import mul
from typing import Any

import numpy as np

from ..._arithmetic.arrays import Array, Exacts, objects, spans
from ..._arithmetic.exact import ONE, ZERO, Rational, is_real, norm_bound, sqrt_bound, zeros
from .bases import Basis
from .space import Space
from .support import Sparse, Support, embedding
from .weights.named import WEIGHT_EXCESS, named_weights


@dataclass(frozen=True, eq=False)
class Constraints:
    """rows @ change == values where `is_equation`, and rows @ change <= values elsewhere.

    `change` is the change to all the inputs' coordinates, one input after the other.
    """

    rows: Array
    values: Array
    is_equation: Array


@dataclass(frozen=True)
class Unlisted:
    """How changes to the monomials outside an input's support are measured."""

    weight: Rational | None  # None for the "scaled" weight of each, found to `bits` bits
    is_held: bool
    bits: int

    def held_if(self, is_held: bool) -> "Unlisted":
        return replace(self, is_held=self.is_held or is_held)


@dataclass(frozen=True, eq=False)
class Problem:
    """The inputs' coordinates in a basis, with one positive weight for each.

    A `held` coordinate cannot change; its weight serves only to scale the numerics.
    A `fixed` input is held as a whole. With `supports`, only those monomials have coordinates;
    the other coefficients are zero, and `on` gives them coordinates when an answer needs them.
    """

    basis: Basis
    data: tuple[Exacts, ...]
    weights: tuple[Exacts, ...]
    held: tuple[Array, ...]
    is_complex: bool
    norm: float = 2
    constraints: Constraints | None = None
    fixed: frozenset[int] = frozenset()
    rational_inputs: frozenset[int] = frozenset()  # those that came without floats
    supports: tuple[Support, ...] | None = None
    unlisted: tuple[Unlisted, ...] = ()  # one for each support

    @classmethod
    def named(
        cls,
        weights: str,
        basis: Basis,
        data: Sequence[Exacts],
        bits: int,
        norm: float = 2,
        supports: tuple[Support, ...] | None = None,
    ) -> "Problem":
        rows = supports and [each.exponents for each in supports]
        values, held = named_weights(weights, basis, data, norm, bits, rows or None)
        is_complex, is_uniform = not all(map(is_real, data)), weights in ("absolute", "relative")
        unlisted = tuple(
            Unlisted(w[0] if is_uniform else None, weights == "coefficientwise" or not any(f), bits)
            for f, w in (zip(data, values, strict=True) if supports else ())
        )
        problem = cls(basis, tuple(data), tuple(values), tuple(held), is_complex, norm)
        problem = replace(problem, supports=supports, unlisted=unlisted) if supports else problem
        if weights == "relative":  # known without the norms
            problem.__dict__["sizes"] = tuple((1 + WEIGHT_EXCESS) * int(any(f)) for f in data)
        return problem

    @cached_property
    def space(self) -> Space:
        return self.basis.space

    @cached_property
    def derived(self) -> dict[Any, Any]:
        """A cache for what higher layers compute from the problem alone."""
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def degrees(self) -> tuple[int, ...]:
        if self.supports:
            return tuple(each.degree for each in self.supports)
        return tuple(map(self.space.degree, self.data))

    @cached_property
    def all_supports(self) -> tuple[Support, ...]:
        """Per input, the monomials that have coordinates."""
        return self.supports or tuple(map(self.space.support_of, self.data))

    @cached_property
    def polynomials(self) -> tuple[Sparse, ...]:
        """The power coefficients with their monomials."""
        return tuple(map(Sparse, self.inputs, self.all_supports))

    @cached_property
    def inputs(self) -> tuple[Exacts, ...]:
        """The power coefficients."""
        return tuple(map(self.basis.to_power, self.data))

    @cached_property
    def uniform_weights(self) -> list[Rational] | None:
        """One weight per input, if that describes the 2-norm distance; it saves much arithmetic."""
        is_uniform = all(w.tolist().count(w[0]) == len(w) for w in self.weights)
        return [w[0] for w in self.weights] if is_uniform and self.norm == 2 else None

    @cached_property
    def sizes(self) -> tuple[Rational, ...]:
        """The weighted norm of each input."""
        if self.uniform_weights:
            return tuple(map(mul, map(norm_bound, self.data), self.uniform_weights))
        pairs = zip(self.data, self.weights, strict=True)
        return tuple(norm_bound(f * w, self.norm) for f, w in pairs)

    @cached_property
    def is_restricted(self) -> bool:
        return self.constraints is not None or any(map(np.count_nonzero, self.held))

    @cached_property
    def euclidean_reach(self) -> Rational:
        """A change of distance 1 has at most this weighted 2-norm."""
        count = sum(map(len, self.data)) * (2 if self.is_complex else 1)
        return sqrt_bound(ONE * count, True) if self.norm == np.inf else ONE

    @property
    def kept_places(self) -> Array:
        """The stacked coordinates that are held, outside the fixed inputs."""
        return np.flatnonzero(
            np.concatenate([h & (i not in self.fixed) for i, h in enumerate(self.held)])
        )

    @property
    def fixed_factors(self) -> set[int]:
        """Among a common factor and its cofactors, those that the fixed inputs determine."""
        return {0, *(i + 1 for i in self.fixed)} if self.fixed else set()

    @property
    def input_is_feasible(self) -> bool:
        if self.constraints is None:
            return True
        pairs = zip(self.constraints.values, self.constraints.is_equation, strict=True)
        return all(not value if is_equation else value >= ZERO for value, is_equation in pairs)

    def split(self, stacked: Array) -> list[Array]:
        """One piece per input."""
        return [stacked[span] for span in spans(self.data)]

    def measure(self, changes: Sequence[Exacts], bits: int = 64) -> Rational:
        """An upper bound, tight to `bits` bits, on the weighted norm of exact changes."""
        weighted = [change * w for change, w in zip(changes, self.weights, strict=True)]
        return norm_bound(np.concatenate(weighted), self.norm, bits)

    def restricted(self, places: Sequence[Array]) -> "Problem":
        """The problem on some of each input's coordinates. An input with none is left out."""
        kept = [i for i, chosen in enumerate(places) if len(chosen)]
        constraints = self.constraints
        if constraints is not None:
            columns = self.split(np.arange(constraints.rows.shape[1]))
            chosen = np.concatenate([columns[i][places[i]] for i in kept])
            constraints = replace(constraints, rows=constraints.rows[:, chosen])
        return replace(
            self,
            data=tuple(self.data[i][places[i]] for i in kept),
            weights=tuple(self.weights[i][places[i]] for i in kept),
            held=tuple(self.held[i][places[i]] for i in kept),
            constraints=constraints,
            fixed=frozenset(kept.index(i) for i in self.fixed if i in kept),
            rational_inputs=frozenset(kept.index(i) for i in self.rational_inputs if i in kept),
            supports=self.supports
            and tuple(Support(self.supports[i].exponents[places[i]]) for i in kept),
            unlisted=self.unlisted and tuple(self.unlisted[i] for i in kept),
        )

    def with_inputs(self, kept: Sequence[bool]) -> "Problem":
        """The problem for the marked inputs alone."""
        places = [np.arange(len(f) * is_kept) for f, is_kept in zip(self.data, kept, strict=True)]
        return self if all(kept) else self.restricted(places)

    def on(self, supports: tuple[Support, ...] | None) -> "Problem":
        """The same problem with coordinates for more monomials; with None, for all of them."""
        if self.supports is None or supports == self.supports:
            return self
        if supports not in self.derived:
            self.derived[supports] = self._widened(supports)
        return self.derived[supports]

    def _widened(self, supports: tuple[Support, ...] | None) -> "Problem":
        if supports is None:
            self.space.check_degree(max(self.degrees))
        wide = supports or tuple(Support(self.space.exponents(n)) for n in self.degrees)
        data = tuple(map(Sparse.on, self.polynomials, wide))
        if self.unlisted[0].weight is None:
            points, bits = [each.exponents for each in wide], self.unlisted[0].bits
            weights, held = named_weights("scaled", self.basis, data, self.norm, bits, points)
        else:
            weights = [
                objects([u.weight] * len(f)) for u, f in zip(self.unlisted, data, strict=True)
            ]
            held = [np.zeros(len(f), dtype=bool) for f in data]
        columns, first = [], 0
        for i, places in enumerate(map(embedding, self.all_supports, wide)):
            held[i] |= self.unlisted[i].is_held
            weights[i][places], held[i][places] = self.weights[i], self.held[i]
            columns.append(first + places)
            first += len(data[i])
        constraints = self.constraints
        if constraints is not None:
            rows = zeros(len(constraints.rows) * first).reshape(-1, first)
            rows[:, np.concatenate(columns)] = constraints.rows
            constraints = replace(constraints, rows=rows)
        return replace(
            self,
            data=data,
            weights=tuple(weights),
            held=tuple(held),
            constraints=constraints,
            supports=supports,
            unlisted=self.unlisted if supports else (),
        )
