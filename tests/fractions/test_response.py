"""A stated tolerance keeps its meaning, with a warning if the response is lost."""

import re

import numpy as np
import pytest
from sympy import Poly
from sympy.abc import s, x, z

from sympy_agcd import ScalingWarning, approx_apart, approx_cancel


@pytest.mark.parametrize("variable", [x, z])
def test_poles_merged_onto_the_circle_are_reported_with_the_two_responses(variable):
    noise = 1 + 1e-5 * np.random.default_rng(0).normal(size=9)
    bottom = np.poly(np.linspace(0.93, 0.99, 8)) * noise
    with pytest.warns(ScalingWarning, match="frequency response") as caught:
        r = approx_apart(1 / Poly(bottom, variable).as_expr(), tol=1e-4)
    numbers = re.search(
        r"exp\((.*)\*I\) its size is (.*), and the input's is (.*?)\. ", str(caught[0].message)
    )
    angle, found, given = map(float, numbers.groups())
    point = np.exp(1j * angle)
    assert given == pytest.approx(abs(1 / np.polyval(bottom, point)), rel=0.05, abs=0)
    assert found == pytest.approx(
        abs(complex(r.value.subs(variable, point).n(30))), rel=0.05, abs=0
    )
    assert found > 1000 * given and r.distance <= 1e-4


def test_a_slow_pole_that_cancels_in_discrete_time_is_reported():
    with pytest.warns(ScalingWarning, match=r"its size is 2\.0.*is 19\.9"):
        assert approx_cancel((z - 0.99) / ((z - 0.999) * (z - 0.5)), tol=1e-2).degree == 1


@pytest.mark.parametrize("variable", [s, x])
@pytest.mark.parametrize(
    "roots", [[-1], [1], [-0.3], [1j, -1j], [-2 + 1j, -2 - 1j], [1e-3], [-1e6]]
)
@pytest.mark.parametrize("gap", [1e-6, 1e-3])
def test_an_ordinary_cancellation_is_not_reported(roots, gap, variable):
    top, bottom = np.poly(np.array(roots) * (1 + gap)), np.poly([*roots, -3, -0.05])
    fraction = Poly(top, variable), Poly(bottom, variable)
    assert approx_cancel(fraction, tol=5 * gap).degree == len(roots)
