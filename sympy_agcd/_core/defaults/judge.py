"""What the rule for defaults asks of an operation."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ..._arithmetic.arrays import Scalar
from ..descent.multistart import Candidate
from ..question import Settings, Solution
from ..solvers.fit import FitPoint
from .effects import Effects

Leveled: TypeAlias = tuple[int, Candidate]


@dataclass(frozen=True, eq=False)
class NaturalChanges:
    """Changes of natural size that would break a structure."""

    effects: Sequence[Scalar]  # of each: about the distance from the changed data to the structure
    together: Effects | None = None  # their combinations, and what they leave unexplained
    are_complete: bool = True  # false if the structure could break in other ways too
    # From which changes the data's error hides: whether the structure stands anyway.
    excuses: Callable[[list[bool]], bool] | None = None

    @property
    def least(self) -> Scalar:
        """The least effect of one change or, where that is known, of a combination."""
        return self.together.least_combined if self.together else min(self.effects)


class Judge:
    """This one knows nothing of the structure, so only moving its factors is tried."""

    def natural_changes(self, point: FitPoint, settings: Settings) -> list[NaturalChanges]:
        """The structure passes if the data would show all of them."""
        return []

    def vetoes(self, point: FitPoint, polished: Solution, settings: Settings) -> bool:
        """Whether structure that passed the rule must still be left out."""
        return False

    def undone(self, refused: Candidate, settings: Settings) -> Iterable[Leveled]:
        """A refused candidate without its chance structure, to be tried before the next search."""
        return ()

    def lesser(self, refused: Candidate, settings: Settings, tol: Scalar) -> list[Leveled]:
        """Parts of a refused candidate, by rising level, that the search may not find by itself."""
        return []
