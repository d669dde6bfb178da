"""Certificates as text and as mathematics. Each bound is rounded in the direction that keeps it."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ..._reading.numbers import NumberReader
from . import display
from .display import Displayed, Line

_DIGITS = 8  # enough to show a gap of one in a million between the bounds


def _bound(value: Any, direction: str = "up") -> Line:
    return display.number(NumberReader(64).read(value), _DIGITS, direction)


class DisplayedCertificate(Displayed):
    """The lower bounds are shown only for problems so small that proving them takes no time."""

    def _lines(self: Any, in_full: bool) -> list[Line]:
        entries = getattr(self, "entries", [self])
        places = ", ".join(["{}"] * len(self.residuals))
        lines = [
            replace(_bound(self.upper), label="upper"),
            display.sentence("residuals", places, *map(_bound, self.residuals)),
        ]
        if violation := max((each.violation for each in entries), default=0):
            lines.append(replace(_bound(violation), label="violation"))
        if not entries or not all(
            display.is_cheap(each._statement.answer.problem) for each in entries
        ):
            return lines
        with ExitStack() as stack:
            copies = tuple(stack.enter_context(each._briefly()) for each in entries)
            brief = copies[0] if entries[0] is self else replace(self, entries=copies)
            lower = brief.lower
            is_nearest = brief.is_global_minimum
            is_maximal = brief.degree_is_maximal
        claims = {"no answer is nearer": is_nearest, "no further structure": is_maximal}
        return [
            replace(_bound(lower, "down"), label="lower"),
            *lines,
            *(
                Line.words("proved" if flag else "not proved", text)
                for text, flag in claims.items()
            ),
        ]
