"""Attempts at the nearest composition, among all the chains of degrees with a given product.

A chain can be cut after any component, into g(h). The leading coefficients of the input
determine h, and what the best g then leaves is the cut's residual. It vanishes on compositions.
Where changes of the size of `tol` hardly move it, no chain with that cut needs a descent.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, islice
from operator import mul

import numpy as np
from sympy import divisors

from ...._arithmetic.arrays import Rounded, Scalar, midpoints
from ...._arithmetic.doubles import Doubles
from ...._arithmetic.exact import Rational, exact_vector
from ...._arithmetic.sampling import normal
from ...._base.progress import report_stage
from ...._core.data.affine import AffineStructure
from ...._core.data.model import Factors
from ...._core.data.workspace import Workspace
from ...._core.descent.multistart import Candidate, Multistart, Route, nearest
from ...._core.levels.subject import Subject, affordable
from ...._core.question import Settings
from ...structures import ruppert
from ...structures.models import Composition
from .inner_components import approximate_root, continued_root, inner_guesses, nearest_root

Chain = tuple[int, ...]  # the components' degrees, outermost first
Guess = Callable[[Rounded, Rounded, int], Rounded]

_DESCENTS = 10  # from the nearest starts of a chain whose minimum may have rivals
_FULL_EFFORT_DEGREE = 30  # above it, there are fewer descents in proportion
_NEARLY = 1.1  # times the distance to beat: a rough descent that ends there is continued
_CONVINCING = 1e-4  # a composition this many times nearer than another chain's first is no chance
_SEARCHED_DEGREES, _FEWEST_CHAINS = 300, 3  # the chains that get the full search, times the degree
_PROBES = 2  # random changes to the input, which show how far a cut's residual can move
_MARGIN = 10  # by which the probes may underrate that
_STEADY = 0.1  # an inner component that moves by more than this share tells nothing
_PINNED = 1e-3  # if it and the residual move by less, all near compositions share one basin


@cache
def chains(degree: int, length: int) -> tuple[Chain, ...]:
    if length == 1:
        return ((degree,),)
    outer = divisors(degree)[1:-1] if degree > 1 else []
    return tuple((r, *rest) for r in outer for rest in chains(degree // r, length - 1))


def most_components(degree: int) -> int:
    return max(n for n in range(1, degree.bit_length() + 2) if chains(degree, n))


def _chain_of(found: Candidate) -> Chain:
    return tuple(len(f) - 1 for f in found.point.factors)


def _cuts(chain: Chain) -> list[int]:
    """The degree of h, for each way to write the chain as g(h)."""
    return list(accumulate(chain[:0:-1], mul))


def _shorter(chain: Chain) -> list[Chain]:
    """The chains in which two neighbours are composed."""
    return [(*chain[:i], chain[i] * chain[i + 1], *chain[i + 2 :]) for i in range(len(chain) - 1)]


@dataclass(frozen=True)
class _Probe:
    """How a cut responds to changes of one size in the input."""

    residual: Scalar = 0.0
    spread: Scalar = np.inf  # the most by which the residual moved
    shift: Scalar = np.inf  # the most by which the inner component moved, relatively


class ChainLevels(Subject):
    """Level r is the number of components."""

    lowest, has_bounds = 2, False

    def __init__(self, workspace: Workspace, settings: Settings, limit: Rational | None) -> None:
        """With a `limit`, each chain gets one descent, and only if it may lie that near."""
        self.basis, self.degree = workspace.problem.basis, workspace.problem.degrees[0]
        super().__init__(workspace, settings, most_components(self.degree))
        self._is_brief = limit is not None
        self._limit = np.inf if limit is None else workspace.distance_inward(limit)
        self._euclidean = float(workspace.problem.euclidean_reach)
        self.space, self.model = self.basis.space, Composition(self.basis)
        self._scout = Multistart(workspace, self.model, settings)
        self._probe, self._first = cache(self._probed), cache(self._first_descent)
        self._ends = cache(self._all_descents)
        self._best = cache(lambda chain: self._scout.finish(self._ends(chain)))
        self._reached: dict[int, Candidate | None] = {}  # by length: the nearest, if within reach
        self._parents: set[Chain] = set()  # chains within reach, which longer ones must refine

    def _converted(self, f: Rounded, to_power: bool) -> Rounded:
        if self.basis.name == "power":
            return f
        convert = self.basis.to_power if to_power else self.basis.from_power
        return self.workspace.arithmetic.array(convert(exact_vector(f)))

    def _outer(self, model: Composition, f: Rounded, h: Rounded, weights: Rounded) -> Rounded:
        """The g for which g(h) is nearest to f."""
        arithmetic, size = self.workspace.arithmetic, (len(f) - 1) // (len(h) - 1) + 1
        matrix = model.jacobian([f[:size] * 0, h], [0]) * weights[:, None]
        norms = arithmetic.column_norms(matrix)
        return midpoints(arithmetic.lstsq(matrix / norms, f * weights) / norms)

    def _cut(self, data: Rounded, degree: int) -> tuple[Rounded, Rounded] | None:
        """The inner component that the leading coefficients give, and the weighted residual."""
        f, weights = self._converted(data, True), self.workspace.weights
        root = approximate_root(f, degree) if np.abs(f[-1:])[0] > 0 else None
        if root is None or (h := _normalized(root)) is None:
            return None
        h = self._converted(h, False)
        (value,) = self.model.values([self._outer(self.model, data, h, weights), h])
        return root, midpoints((value - data) * weights)

    @cached_property
    def _directions(self) -> Rounded:
        workspace = self.workspace
        draws = normal(self.random, (_PROBES, self.degree + 1), workspace.problem.is_complex)
        return workspace.arithmetic.array(draws) * workspace.scales

    def _probed(self, degree: int, radius: float) -> _Probe:
        workspace, norm = self.workspace, self.workspace.arithmetic.norm
        size = radius * self._euclidean + 8 * workspace.arithmetic.eps
        if not size < 1:
            return _Probe()
        inputs = workspace.data, *midpoints(workspace.data + self._directions * size)
        cuts = list(filter(None, (self._cut(data, degree) for data in inputs)))
        if len(cuts) < len(inputs):
            return _Probe()
        (h, residual), *moved = cuts
        top = np.abs(h).max()
        return _Probe(
            norm(residual),
            size + max(norm(other - residual) for _, other in moved),
            max(np.abs(other - h).max() / top for other, _ in moved),
        )

    def _is_out_of_reach(self, chain: Chain, radius: Scalar) -> bool:
        probes = (self._probe(degree, float(radius)) for degree in _cuts(chain))
        return any(p.shift < _STEADY and p.residual > _MARGIN * p.spread for p in probes)

    def _is_only_minimum(self, chain: Chain, found: Candidate | None) -> bool:
        if found is None or found.is_at_rounding_level:
            return found is not None
        probes = (self._probe(degree, float(found.distance)) for degree in _cuts(chain))
        return all(p.shift < _PINNED and p.spread < _PINNED for p in probes)

    def _splits(self, f: Rounded, chain: Chain) -> Iterator[list[Rounded]]:
        """Components in the power basis whose composition is roughly f, the likeliest first."""
        is_complex, power = self.workspace.problem.is_complex, Composition(self.basis.power)
        guesses = inner_guesses(f, (len(f) - 1) // chain[0], is_complex, self.random)
        for h in map(_normalized, guesses):
            if h is not None:
                inner = [h] if len(chain) == 2 else next(self._splits(h, chain[1:]), None)
                if inner is not None:
                    yield [self._outer(power, f, h, f * 0 + 1), *inner]

    def _starts(self, data: Rounded, chain: Chain) -> Iterator[Factors]:
        for *outer, innermost in self._splits(self._converted(data, True), chain):
            yield [*outer, self._converted(innermost, False)]

    def _weighted_start(self, pair: Chain, guess: Guess) -> Iterator[Factors]:
        """From a guess at the inner component that needs doubles, and weights on the powers."""
        f = self._converted(self.workspace.feasible_data, True)
        is_power = self.basis.name == "power"
        if len(pair) == 2 and f.dtype != object and f[-1]:
            h = _normalized(
                guess(f, self.workspace.weights if is_power else np.ones(len(f)), pair[1])
            )
            if h is not None:  # the descent solves for the outer component first
                yield [f[: pair[0] + 1], self._converted(h, False)]

    def _starts_from_shorter(self, chain: Chain) -> Iterator[Factors]:
        """The nearest compositions with two neighbours merged, and that component split again."""
        for place, merged in enumerate(_shorter(chain)):
            if self._parents and merged not in self._parents:
                continue
            if shorter := nearest(*self._ends(merged)):
                factors, pair = shorter.point.factors, chain[place : place + 2]
                split = self._starts if place == len(chain) - 2 else self._splits
                for parts in islice(split(factors[place], pair), _DESCENTS):
                    yield [*factors[:place], *parts, *factors[place + 1 :]]

    @cached_property
    def _structure(self) -> AffineStructure:
        structure, doubles = ruppert.decomposability(self.basis, self.degree), Doubles()
        matrix = structure.rounded(doubles).matrix(self.workspace.data.astype(complex))
        return structure.with_columns(ruppert.telling_columns(matrix, 2))

    def _multistart(self, chain: Chain) -> Multistart:
        def read(nearby: Rounded, v: Rounded) -> Factors | None:
            starts = islice(self._starts(nearby, chain), 1 + self.degree)
            norm, values = self.workspace.arithmetic.norm, self.model.values
            factors = (point.factors for point in map(self._scout.settled, starts) if point)
            return min(factors, key=lambda each: norm(values(each)[0] - nearby), default=None)

        route = Route(lambda: self._structure, read)
        return Multistart(self.workspace, self.model, self.settings, route)

    def _first_descent(self, chain: Chain) -> Candidate | None:
        first = islice(self._starts(self.workspace.feasible_data, chain), 1)
        return nearest(*self._scout.rough([*first, *self._weighted_start(chain, nearest_root)], 1))

    def _all_descents(self, chain: Chain) -> list[Candidate | None]:
        report_stage(f"degrees {chain}")
        first = self._first(chain)
        if self._is_brief or self._is_only_minimum(chain, first):
            return [first]
        count = affordable(_DESCENTS, self.workspace, _FULL_EFFORT_DEGREE + 1)
        if len(chain) > 2:
            return [first, *self._scout.rough(self._starts_from_shorter(chain), count // 2)]
        continued = self._scout.rough(self._weighted_start(chain, continued_root), 1)
        if self._is_only_minimum(chain, nearest(*continued)):
            return [first, *continued]
        starts = islice(self._starts(self.workspace.feasible_data, chain), 1, None)
        return [first, *continued, *self._scout.rough(starts, count)]

    def _ranked(self, among: Iterable[Chain], radius: Scalar) -> tuple[list[Chain], Scalar]:
        """The chains that may be nearest, by their first descents, and the radius that is left."""
        distances = {}
        for chain in among:
            if not self._is_out_of_reach(chain, radius):
                first = self._first(chain)
                if first and first.is_at_rounding_level:
                    return [chain], np.inf
                distances[chain] = first.distance if first else np.inf
                radius = min(radius, distances[chain] * self._stretch)
        return sorted(distances, key=distances.__getitem__), radius

    def _fits_at_once(self, chain: Chain, reach: Scalar) -> bool:
        first = None if self._is_out_of_reach(chain, reach) else self._first(chain)
        return first is not None and first.is_within(reach)

    def quick(self, length: int, reach: Scalar) -> Candidate | None:
        """One descent for each chain. A long chain gets it only if each of its cuts fits alone."""

        def is_likely(chain: Chain) -> bool:
            pairs = ((self.degree // cut, cut) for cut in _cuts(chain))
            return length == 2 or all(self._fits_at_once(pair, reach) for pair in pairs)

        ranked, _ = self._ranked(filter(is_likely, chains(self.degree, length)), reach)
        found = self._first(ranked[0]) if ranked else None
        if found and found.is_within(reach):
            self._reached.setdefault(length, found)
        return found

    def thorough(self, length: int, reach: Scalar) -> Candidate | None:
        """Once a chain one shorter is within reach, only those that refine such a chain count."""
        is_longer = reach < np.inf and self._reached.get(length - 1)
        shorter, self._parents = self.thorough(length - 1, reach) if is_longer else None, set()
        if shorter and shorter.is_within(reach):
            others = chains(self.degree, length - 1) if self.degree <= _FULL_EFFORT_DEGREE else ()
            self._parents = {
                _chain_of(shorter),
                *(c for c in others if self._fits_at_once(c, reach)),
            }
        found = self._nearest_of(length, min(reach, self._limit))
        self._reached[length] = found if found and found.is_within(reach) else None
        return found

    def rivals(self, length: int) -> Iterator[int]:
        """A component may itself be a composition, so a chain within reach may grow at no cost."""
        while length < self.top and self._reached.get(length):
            yield (length := length + 1)

    def concluded(self, length: int, found: Candidate) -> Candidate:
        """A named method is costly, so it runs only on the chain that has won."""
        if self.settings.method == "auto":
            return found
        return self._multistart(_chain_of(found)).finish(self._ends(_chain_of(found))) or found

    def _nearest_of(self, length: int, radius: Scalar) -> Candidate | None:
        """The nearest chain of this length. One farther than `radius` may be overlooked."""
        parents, every = self._parents, chains(self.degree, length)
        refining = (c for c in every if not parents or parents.intersection(_shorter(c)))
        ranked, radius = self._ranked(refining, radius)
        best = None
        for chain in ranked[: max(_FEWEST_CHAINS, _SEARCHED_DEGREES // self.degree)]:
            first = self._first(chain)
            reach = min(radius, best.distance * self._stretch) if best else radius
            is_outdone = best and first and best.distance < _CONVINCING * first.distance
            if is_outdone or self._is_out_of_reach(chain, reach):
                continue
            if (end := nearest(*self._ends(chain))) and end.is_within(
                _NEARLY * reach * self._euclidean
            ):
                best = nearest(best, self._best(chain))
        return best

    @property
    def _stretch(self) -> float:
        """The most by which the problem's norm exceeds the 2-norm, in which descents begin."""
        return (2 * self.degree + 2) ** 0.5 if self.workspace.problem.norm == 1 else 1.0


def _normalized(h: Rounded) -> Rounded | None:
    """Scaled so that its powers stay in range; None if it has left the range already."""
    h = midpoints(h / np.abs(h).max())
    return h if np.isfinite(h.astype(complex)).all() else None
