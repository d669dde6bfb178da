"""Certificates as text and as mathematics. Each bound is rounded in the direction that keeps it."""

from dataclasses import replace
from typing import Any

from .._reading.numbers import NumberReader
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
        if not all(display.is_cheap(each._statement.answer.problem) for each in entries):
            return lines
        claims = {
            "no answer is nearer": self.is_global_minimum,
            "no further structure": self.degree_is_maximal,
        }
        return [
            replace(_bound(self.lower, "down"), label="lower"),
            *lines,
            *(
                Line.words("proved" if flag else "not proved", text)
                for text, flag in claims.items()
            ),
        ]
