"""The search over levels, on a toy subject whose distances are listed."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from sympy_agcd import NoiseGapWarning
from sympy_agcd._arithmetic.doubles import Doubles
from sympy_agcd._core.defaults.judge import Judge
from sympy_agcd._core.descent.multistart import Candidate
from sympy_agcd._core.levels import driver
from sympy_agcd._core.levels.driver import LevelSearch
from sympy_agcd._core.levels.subject import Subject, affordable
from sympy_agcd._core.question import AtGap, AtLeast, Default, Settings, Within

FLOOR = 1e-16
WORKSPACE = SimpleNamespace(
    arithmetic=Doubles(),
    problem=SimpleNamespace(sizes=[1.0]),
    distance_inward=float,
    data=np.zeros(100),
)


def at(distance):
    return Candidate(SimpleNamespace(distance=distance, floor=FLOOR), (distance,))


@dataclass
class Toy(Subject):
    """Level k is `least[k - 1]` away. A quick attempt ends there too, unless it is `hard`."""

    least: list
    hard: tuple = ()
    slack: float = 2  # by which the bounds fall short
    stride: int = 1  # the next levels that a thorough search may have to pass over, plus 1

    def __post_init__(self):
        super().__init__(WORKSPACE, Settings(), len(self.least))
        self.tried = {"quick": [], "thorough": [], "concluded": []}

    def _note(self, kind, level):
        if level not in self.tried[kind]:
            self.tried[kind].append(level)

    def bound(self, level):
        return min(self.least[level - 1 :]) / self.slack

    def quick(self, level, reach):
        self._note("quick", level)
        return at(1.0 if level in self.hard else self.least[level - 1])

    def thorough(self, level, reach):
        self._note("thorough", level)
        return at(self.least[level - 1])

    def rivals(self, level):
        return range(level + 1, min(level + self.stride, self.top + 1))

    def concluded(self, level, candidate):
        self._note("concluded", level)
        return candidate


def search(toy, tol=np.inf, top=None, question=None):
    found = LevelSearch(toy, Settings(question=question or Within(tol)), Judge())(tol, top)
    return found and (found[0], found[1].distance)


def test_levels_that_the_bounds_exclude_get_no_attempt():
    toy = Toy([1e-9, 2e-9, 3e-9, 0.1, 0.2])
    assert search(toy, 1e-6) == (3, 3e-9)
    assert toy.tried == {"quick": [3], "thorough": [3], "concluded": [3]}
    toy = Toy([0.1, 0.2])
    assert search(toy, 1e-6) is None and not any(toy.tried.values())


def test_thorough_attempts_stay_next_to_the_first_quick_success():
    toy = Toy([1e-9, 2e-9, 0.1, 0.2, 0.3, 0.4], slack=1e9)
    assert search(toy, 1e-6) == (2, 2e-9)
    assert toy.tried == {"quick": [6, 5, 4, 3, 2], "thorough": [3, 2], "concluded": [2]}


@pytest.mark.parametrize("hard", [(3, 4), (1, 2, 3, 4)])
def test_thorough_attempts_climb_where_quick_ones_fail(hard):
    assert search(Toy([1e-9, 2e-9, 3e-9, 4e-9, 0.1], hard), 1e-6) == (4, 4e-9)


@pytest.mark.parametrize("stride, level", [(1, 1), (2, 3)])
def test_only_a_rival_passes_over_a_level_that_fails(stride, level):
    assert search(Toy([1e-9, 0.1, 3e-9], hard=(3,), stride=stride), 1e-6)[0] == level


def test_nothing_above_top_is_tried():
    toy = Toy([1e-9] * 5, hard=(3,), stride=3)
    assert search(toy, 1e-6, top=3) == (3, 1e-9)
    assert max(toy.tried["quick"] + toy.tried["thorough"]) == 3


def test_a_quick_success_that_does_not_hold_gives_way_to_a_lower_level():
    class Optimistic(Toy):
        def quick(self, level, reach):
            return at(self.least[level - 1] / 10)

    assert search(Optimistic([1e-7, 3e-6, 5e-6], slack=10), 1e-6) == (1, 1e-7)


def test_what_a_thorough_attempt_turns_up_at_another_level_is_taken():
    class Lucky(Toy):
        def thorough(self, level, reach):
            self.hard = ()
            return super().thorough(level, reach)

    toy = Lucky([1e-9, 0.1, 0.1, 4e-9], hard=(4,))
    assert search(toy, 1e-6) == (4, 4e-9) and toy.tried["thorough"] == [2, 4]


def test_a_nearer_minimum_is_a_new_start_for_the_level_above():
    class Stepwise(Toy):
        def quick(self, level, reach):
            return at(5e-7 if level == 1 else 1.0)

        def thorough(self, level, reach):
            is_ready = level == 1 or 1 in self.tried["thorough"]
            return super().thorough(level, reach) if is_ready else None

    assert search(Stepwise([1e-9, 2e-9]), 1e-6) == (2, 2e-9)


@pytest.mark.parametrize("least", [np.linspace(1, 2, 200), np.repeat([1e-9, 2.0], [77, 123])])
def test_many_open_levels_get_few_attempts(least):
    toy = Toy(list(least), slack=10)
    toy.has_many_levels = True
    assert search(toy, 1.3)[0] == np.sum(least <= 1.3) and len(toy.tried["quick"]) < 15


@pytest.mark.parametrize("is_determined, level", [(True, 3), (False, 2)])
def test_by_default_undetermined_structure_gets_no_thorough_attempt(
    monkeypatch, is_determined, level
):
    verdict = SimpleNamespace(is_hopeless=lambda: not is_determined)
    monkeypatch.setattr(driver, "Determinacy", lambda *_: verdict)
    toy = Toy([1e-9, 2e-9, 3e-9], hard=(3,))
    assert search(toy, 1e-6, question=Default(1e-6))[0] == level
    assert bool(toy.tried["thorough"]) == is_determined


@pytest.mark.parametrize(
    "least, level, thorough",
    [
        ([0.1, 0.3, 0.4], 1, [1]),
        ([0.1, 0.15, 0.4], 1, [1, 2]),
        ([0.1, 0.05, 0.4], 2, [1, 2]),
        ([0.1, 0.1, 0.4], 2, [1, 2]),
        ([0.0, 0.0, FLOOR / 2], 3, [3]),
    ],
    ids=["excluded", "farther", "nearer", "as near", "exact"],
)
def test_a_level_that_is_asked_for_is_a_least_level(least, level, thorough):
    toy = Toy(least, stride=2)
    assert search(toy, question=AtLeast(1))[0] == level and toy.tried["thorough"] == thorough


@pytest.mark.parametrize("has_bounds", [True, False])
def test_the_level_before_the_widest_gap(has_bounds):
    toy = Toy([*np.linspace(1e-9, 2e-9, 6), 0.01, 0.02, 0.1])
    toy.has_bounds = has_bounds
    assert search(toy, question=AtGap()) == (6, 2e-9)
    assert len(toy.tried["thorough"]) == (1 if has_bounds else 9)


def test_without_a_gap_there_is_a_warning_and_no_level():
    with pytest.warns(NoiseGapWarning):
        assert search(Toy([0.3, 0.4, 0.5, 0.6]), question=AtGap()) is None


def test_a_level_is_decided_by_the_next_bound_or_by_rounding():
    toy = Toy([1e-9, 1e-3, 1e-2])
    assert toy.is_decided(1, at(1e-9)) and toy.is_decided(3, at(FLOOR))
    assert not (
        toy.is_decided(2, at(1e-3)) or toy.is_decided(3, at(1e-2)) or toy.is_decided(1, None)
    )


def test_large_problems_get_fewer_descents():
    assert [affordable(20, WORKSPACE, size) for size in (200, 50, 1)] == [20, 10, 2]
