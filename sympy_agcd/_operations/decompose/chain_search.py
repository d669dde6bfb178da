"""The search for the nearest composition among all the chains of degrees with a given product.

A chain can be cut after any component, into g(h). The leading coefficients of the input
determine h, and what the best g then leaves is the cut's residual. It vanishes on compositions.
Where changes of the size of `tol` hardly move it, no chain with that cut needs a descent.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, islice
from operator import mul

import numpy as np
from sympy import divisors

from ..._arithmetic.arrays import Rounded, Scalar, midpoints
from ..._arithmetic.doubles import Doubles
from ..._arithmetic.exact import Rational, exact_vector
from ..._arithmetic.sampling import normal
from ..._base.progress import report_stage
from ..._search.descent.multistart import Candidate, Multistart, Route, nearest
from ..._search.levels.highest import Found
from ..._search.levels.noise_gap import inferred_level
from ..._search.question.question import Settings
from ..._structures import ruppert
from ..._structures.affine import AffineStructure
from ..._structures.models import Composition, Factors
from ..._structures.workspace import Workspace
from .inner_components import approximate_root, continued_root, inner_guesses, nearest_root

Chain = tuple[int, ...]  # the components' degrees, outermost first
Guess = Callable[[Rounded, Rounded, int], Rounded]

_DESCENTS = 10  # from the nearest starts of a chain whose minimum may have rivals
_FULL_EFFORT_DEGREE = 30  # above it, there are fewer descents in proportion
_PACE_STEPS, _PATIENCE = 5, 10  # the last steps that set a descent's pace, and how often it repeats
_NEARLY = 1.1  # times the distance to beat: a rough descent that ends there is always continued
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


class ChainSearch:
    """Level r is the number of components."""

    def __init__(self, workspace: Workspace, settings: Settings, glance: Rational | None) -> None:
        """With `glance`, a chain gets one descent, if it may lie within that distance."""
        self.is_brief = glance is not None
        self._farthest = np.inf if glance is None else workspace.distance_inward(glance)
        self.workspace, self.settings, self.random = workspace, settings, settings.random()
        self.basis, self.degree = workspace.problem.basis, workspace.problem.degrees[0]
        self._euclidean = float(workspace.problem.euclidean_reach)
        self.model = Composition(self.basis)
        self._scout = Multistart(workspace, self.model, settings)
        self._probe, self._quick = cache(self._probed), cache(self._first_descent)
        self._ends = cache(self._all_descents)
        self._best = cache(lambda chain: self._scout.finish(self._ends(chain)))
        self._parents: set[Chain] = set()  # chains within `tol`, which longer ones must refine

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
        if root is None or (h := _levelled(root)) is None:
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

    def _is_settled(self, chain: Chain, found: Candidate | None) -> bool:
        if found is None or found.is_at_rounding_level:
            return found is not None
        probes = (self._probe(degree, float(found.distance)) for degree in _cuts(chain))
        return all(p.shift < _PINNED and p.spread < _PINNED for p in probes)

    def _splits(self, f: Rounded, chain: Chain) -> Iterator[list[Rounded]]:
        """Components in the power basis whose composition is roughly f, the likeliest first."""
        is_complex, power = self.workspace.problem.is_complex, Composition(self.basis.power)
        guesses = inner_guesses(f, (len(f) - 1) // chain[0], is_complex, self.random)
        for h in map(_levelled, guesses):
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
            h = _levelled(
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
        quick = self._quick(chain)
        if self.is_brief or self._is_settled(chain, quick):
            return [quick]
        count = max(2, round(_DESCENTS * min(1, _FULL_EFFORT_DEGREE / self.degree)))
        if len(chain) > 2:
            return [quick, *self._scout.rough(self._starts_from_shorter(chain), count // 2)]
        continued = self._scout.rough(self._weighted_start(chain, continued_root), 1)
        if self._is_settled(chain, nearest(*continued)):
            return [quick, *continued]
        starts = islice(self._starts(self.workspace.feasible_data, chain), 1, None)
        return [quick, *continued, *self._scout.rough(starts, count)]

    def _by_method(self, found: Found) -> Found:
        """A named method is dear, so it runs only on the chain that has won."""
        if found is None or self.settings.method == "auto":
            return found
        chain = _chain_of(found[1])
        return found[0], self._multistart(chain).finish(self._ends(chain)) or found[1]

    def _nearest_of(self, length: int, radius: Scalar = np.inf) -> Candidate | None:
        """The nearest chain of this length. One farther than `radius` may be overlooked."""
        hopeful: dict[Chain, Candidate | None] = {}
        for chain in chains(self.degree, length):
            refines = not self._parents or self._parents.intersection(_shorter(chain))
            if refines and not self._is_out_of_reach(chain, radius):
                quick = hopeful[chain] = self._quick(chain)
                if quick and quick.is_at_rounding_level:
                    return self._best(chain)
                radius = min(radius, quick.distance * self._stretch) if quick else radius
        ranked = sorted(hopeful.items(), key=lambda pair: pair[1].distance if pair[1] else np.inf)
        best = None
        for chain, quick in ranked[: max(_FEWEST_CHAINS, _SEARCHED_DEGREES // self.degree)]:
            reach = min(radius, best.distance * self._stretch) if best else radius
            is_outdone = best and quick and best.distance < _CONVINCING * quick.distance
            if is_outdone or self._is_out_of_reach(chain, reach):
                continue
            if (end := nearest(*self._ends(chain))) and _may_reach(end, reach * self._euclidean):
                best = nearest(best, self._best(chain))
        return best

    @property
    def _stretch(self) -> float:
        """The most by which the problem's norm exceeds the 2-norm, in which descents begin."""
        return (2 * self.degree + 2) ** 0.5 if self.workspace.problem.norm == 1 else 1.0

    def _longest_within(self, tol: Scalar, known: Found, top: int) -> Found:
        """First descents show which length is surely there; longer ones get the full search."""
        low = known[0] if known else 1

        def fits(chain: Chain) -> bool:
            quick = None if self._is_out_of_reach(chain, tol) else self._quick(chain)
            return quick is not None and quick.is_within(tol)

        def is_easy(length: int) -> bool:
            return any(cuts.issuperset(_cuts(c)) and fits(c) for c in chains(self.degree, length))

        cuts = {pair[1] for pair in chains(self.degree, 2) if top > low + 1 and fits(pair)}
        easy = next(filter(is_easy, range(top, low, -1)), low + 1)
        best, is_cheap = None, self.degree <= _FULL_EFFORT_DEGREE
        for length in range(easy, top + 1):
            last = best or (known if length == low + 1 else None)
            rivals = filter(fits, chains(self.degree, length - 1) if is_cheap else ())
            self._parents = {_chain_of(last[1]), *rivals} if last else set()
            found = self._nearest_of(length, tol)
            if found is None or not found.is_within(tol):
                break
            best = length, found
        return best or (self._longest_within(tol, known, easy - 1) if easy > low + 1 else known)

    def _within(self, tol: Scalar, top: int | None) -> Found:
        self._parents = set()
        longest, asked = most_components(self.degree), self.settings.level
        top = longest if top is None else min(top, longest)
        if self.settings.infers_tol:
            level = inferred_level(
                longest, lambda _: 1.0, lambda r: [self._nearest_of(r)], self.workspace, 2
            )
            return (level, found) if level and (found := self._nearest_of(level)) else None
        if not asked:
            return self._longest_within(tol, None, top)
        if (found := self._nearest_of(asked, self._farthest)) is None:
            return None
        return self._longest_within(found.distance + 8 * found.point.floor, (asked, found), top)

    def within(self, tol: Scalar, top: int | None) -> Found:
        return self._by_method(self._within(tol, top))


def _may_reach(end: Candidate, distance: Scalar) -> bool:
    """Whether a rough descent, if it went on at its last pace, could come this near."""
    before, last = end.history[-_PACE_STEPS:][0], end.distance
    pace = last / before if end.status != "converged" else 1.0
    return end.is_within(distance * _NEARLY) or bool(last * pace**_PATIENCE <= distance)


def _levelled(h: Rounded) -> Rounded | None:
    """Scaled so that its powers stay in range; None if it has left the range already."""
    h = midpoints(h / np.abs(h).max())
    return h if np.isfinite(h.astype(complex)).all() else None
