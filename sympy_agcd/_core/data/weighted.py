"""The exact statement of what is given and how changes to it are measured."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from operator import mul
from typing import Any

import numpy as np

from ..._arithmetic.arrays import Array, Exacts, spans
from ..._arithmetic.exact import ONE, ZERO, Rational, norm_bound, sqrt_bound


@dataclass(frozen=True, eq=False)
class Constraints:
    """rows @ change == values where `is_equation`, and rows @ change <= values elsewhere.

    `change` is the change to all the inputs' coordinates, one input after the other.
    """

    rows: Array
    values: Array
    is_equation: Array


@dataclass(frozen=True, eq=False)
class WeightedData:
    """One vector of coordinates per input, with one positive weight for each coordinate.

    The distance of a change is the `norm` of weights * change, over all the inputs together.
    A `held` coordinate cannot change; its weight serves only to scale the numerics.
    A `fixed` input is held as a whole.
    """

    data: tuple[Exacts, ...]
    weights: tuple[Exacts, ...]
    held: tuple[Array, ...]
    is_complex: bool
    norm: float = 2
    constraints: Constraints | None = None
    fixed: frozenset[int] = frozenset()

    def __getstate__(self) -> dict[str, Any]:
        """A copy leaves the caches behind."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def derived(self) -> dict[Any, Any]:
        """A cache for what higher layers compute from the problem alone."""
        return {}

    @cached_property
    def uniform_weights(self) -> list[Rational] | None:
        """One weight per input, if that describes the 2-norm distance; it saves much arithmetic."""
        is_uniform = all(len(w) and w.tolist().count(w[0]) == len(w) for w in self.weights)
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
