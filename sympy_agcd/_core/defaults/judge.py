"""What the rule for defaults asks of an operation."""

from collections.abc import Callable, Iterable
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

    effects: Effects
    are_complete: bool = True  # false for a sample of the ways to break it, as on a line
    # From which changes the error hides, and that error: whether the structure stands anyway.
    excuses: Callable[[list[bool], Scalar], bool] | None = None


class Judge:
    """This one knows nothing of the structure, which is then judged by its conditioning."""

    def natural_changes(self, point: FitPoint, settings: Settings) -> list[NaturalChanges]:
        """The structure passes if the data would show all the changes of any one entry."""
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
