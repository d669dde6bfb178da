"""What both forms of a system share: the question, the answer, and the choice between methods."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import sub

import numpy as np

from ..._arithmetic.arrays import Exacts, Rounded
from ..._arithmetic.exact import DOUBLE_BITS, TWO, Rational, log2, norm_bound
from ..._base.progress import report_stage
from ..._core.data.weighted import WeightedData
from ..._core.levels.noise_gap import widest_gap
from ..._core.question import Settings
from ..rational import as_typed
from .response import Distortion
from .system import Blurred, System

_LEGIBLE = 12  # up to this order, rational matrices read better than well-conditioned floats
_WIDEST_NOISE, _NOISE_STEP = 0.03, 4  # of the data, and between the searches, for tol="auto"
COMPUTED_BITS = 10  # computed data may be off by 2**this roundings
_EXCUSED_BITS = 6  # the response may change as much as 2**this roundings could change it
_DOUBLES_NOISE = 1e-12  # the response is compared in doubles
_HARMLESS = 0.65  # a power of the roundoff: so small a share of the response always passes


class Witness(ABC):
    """Exact numbers, from which data of a known order follow."""

    @property
    @abstractmethod
    def minimal(self) -> System:
        """A system with the neighbours' transfer matrix."""

    @property
    @abstractmethod
    def neighbours(self) -> list[Exacts] | None:
        """The data, input by input; None if the witness is false."""

    def blurred(self, errors: Sequence[Exacts]) -> Blurred:
        """The minimal system, and what these changes of the data do to it."""
        return Blurred(self.minimal.matrix)

    @abstractmethod
    def removed(self, errors: Sequence[Exacts]) -> dict[str, Blurred]:
        """Matrices whose eigenvalues are the modes that went, by the reason."""


@dataclass(frozen=True, eq=False)
class Reduction:
    witness: Witness
    is_rational: bool = False  # its numbers are meant as they are, and not as floats
    errors: Sequence[Exacts] = ()  # in state space: random changes of the size of the data's errors
    modal: Blurred | None = None  # for fractions: the system again, with its poles on the diagonal
    withheld: int | None = None  # a lower order that seemed within reach
    distortion: Distortion | None = None
    is_fitted: bool = False

    @property
    def order(self) -> int:
        return self.witness.minimal.order


@dataclass(frozen=True, eq=False)
class SystemProblem(ABC):
    measure: WeightedData
    scales: Sequence[Rounded]  # log2 of each number's own scale, which for dust is not its size
    bars: Sequence[Rounded]  # log2 of its error bar
    settings: Settings
    is_discrete: bool | None
    float_bits: int  # the precision of the floats, whatever digits were stated

    @property
    @abstractmethod
    def written_order(self) -> int:
        """The order before any reduction."""

    @abstractmethod
    def exact(self, data: Sequence[Exacts]) -> Reduction:
        """The minimal system of exactly these data."""

    @abstractmethod
    def within(self, log_tol: float) -> Reduction:
        """The least order that is found within the distance 2**log_tol."""

    @property
    def bits(self) -> int:
        return max(self.settings.bits, self.settings.data_bits, DOUBLE_BITS)

    def distance(self, found: Reduction) -> Rational:
        assert (neighbours := found.witness.neighbours) is not None
        return self.measure.measure(list(map(sub, neighbours, self.measure.data)))

    def noise(self) -> list[Rounded]:
        """log2 of the errors within which poles and zeros count as multiple, or as infinite."""
        level = COMPUTED_BITS - self.float_bits
        return [
            np.maximum(own + level, bars) for own, bars in zip(self.scales, self.bars, strict=True)
        ]

    def excused(self) -> list[Rounded]:
        """log2 of the errors whose effect on the response is no distortion."""
        return [each + (2 if self.settings.bars else _EXCUSED_BITS) for each in self.bars]

    @property
    def judged_as_discrete(self) -> bool | None:
        """Without a sampling time, both responses are kept, but only one is worth a warning."""
        return self.is_discrete if self.settings.is_default_tol else bool(self.is_discrete)

    def keeps_response(self, worst: Distortion) -> bool:
        """With a stated `tol` that is only reported."""
        settings = self.settings
        return not settings.is_default_tol or worst.share <= max(
            2.0 ** (-_HARMLESS * settings.data_bits), _DOUBLES_NOISE
        )


def _before_widest_gap(problem: SystemProblem) -> Reduction:
    """Each search has a tolerance well below the distance that the last one found."""
    size = log2(norm_bound(np.array(problem.measure.sizes, dtype=object)) or 1)
    least, top = np.log2(float(problem.settings.error)), np.log2(_WIDEST_NOISE)
    found, tol = {}, top
    while True:
        reduction = problem.within(tol + size)
        distance = max(log2(problem.distance(reduction)) - size, least)
        found[problem.written_order - reduction.order] = 2.0**distance, reduction
        if distance == least:
            break
        tol = min(tol, distance) - np.log2(_NOISE_STEP)

    def distance_to(level: int) -> float:
        return min((d for k, (d, _) in found.items() if k >= level), default=_WIDEST_NOISE)

    level = widest_gap([k for k in sorted(found) if k], distance_to)
    return replace(found[level or min(found)][1], withheld=None)


def reduced(problem: SystemProblem) -> Reduction:
    """Typed decimals are taken at their word, unless the search finds a lower order."""
    settings, data = problem.settings, problem.measure.data
    if settings.tol == 0:
        return problem.exact(data)
    report_stage("searching")
    tol = settings.tol
    found = _before_widest_gap(problem) if tol is None else problem.within(log2(tol))
    is_as_given = not found.is_fitted and found.order == problem.written_order
    if settings.is_exact:
        typed: list[Exacts] | None = list(data)
    else:
        rounding = TWO ** (3 - problem.float_bits)
        simple = as_typed(np.concatenate(data), rounding) if settings.snap else None
        typed = None if simple is None else problem.measure.split(simple)
    if typed is None:
        return found
    report_stage("exact algebra")
    exact = problem.exact(typed)
    is_plainer = exact.order <= _LEGIBLE and not is_as_given and not settings.bars
    wins_a_tie = is_plainer or settings.is_exact
    is_better = exact.order < found.order or (exact.order == found.order and wins_a_tie)
    return exact if is_better and (tol is None or problem.distance(exact) <= tol) else found
