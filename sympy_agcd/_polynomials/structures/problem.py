"""The exact statement of which polynomials are given and how changes to them are measured."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Array, Exacts, objects
from ..._arithmetic.exact import Rational, is_real, zeros
from ..._core.data.weighted import WeightedData
from .bases import Basis
from .space import Space
from .support import Sparse, Support, embedding
from .weights.named import WEIGHT_EXCESS, named_weights


@dataclass(frozen=True)
class Unlisted:
    """How changes to the monomials outside an input's support are measured."""

    weight: Rational | None  # None for the "scaled" weight of each, found to `bits` bits
    is_held: bool
    bits: int

    def held_if(self, is_held: bool) -> "Unlisted":
        return replace(self, is_held=self.is_held or is_held)


@dataclass(frozen=True, eq=False)
class Problem(WeightedData):
    """The inputs are polynomials, and their data are coordinates in a basis.

    With `supports`, only those monomials have coordinates; the other coefficients are zero, and
    `on` gives them coordinates when an answer needs them.
    """

    basis: Basis = field(kw_only=True)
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
        problem = cls(tuple(data), tuple(values), tuple(held), is_complex, norm, basis=basis)
        problem = replace(problem, supports=supports, unlisted=unlisted) if supports else problem
        if weights == "relative":  # known without the norms
            problem.__dict__["sizes"] = tuple((1 + WEIGHT_EXCESS) * int(any(f)) for f in data)
        return problem

    @cached_property
    def space(self) -> Space:
        return self.basis.space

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
