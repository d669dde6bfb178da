"""One result of every kind, for the tests of display and storage."""

from sympy import Eq, Matrix, pi, sin, sqrt
from sympy.abc import s, x, y, z
from sympy.physics.control import TransferFunction

import sympy_agcd as agcd

from . import cases


def results():
    return {
        "gcd": agcd.approx_gcd(*cases.DUAN_1, degree=1, dps=40),
        "trivial": agcd.approx_gcd(*cases.DUAN_1),
        "constrained": agcd.approx_gcd(
            *cases.DUAN_1,
            degree=1,
            basis="bernstein",
            weights=[2, 1],
            constraints=[Eq(agcd.coeff(0, 1), 5)],
        ),
        "fixed": agcd.approx_gcd(x**2 - 2, x - 1.4, degree=1, fixed=[0]),
        "lcm": agcd.approx_lcm(x**2 - 0.01, x + 0.1, x - 0.3),
        "div": agcd.approx_div(*cases.BOTTING_DIVISION),
        "singular": agcd.nearest_singular(*cases.KALTOFEN_1),
        "factor": agcd.approx_factor(x**2 - 0.3 * y**2),
        "decompose": agcd.approx_decompose(cases.BOTTING_DECOMPOSITION, parts=2),
        "sqf": agcd.approx_sqf(x**3 - 0.2 * x**2 + 0.01 * x),
        "roots": agcd.approx_roots(x**3 + 0.3 * x + 1),
        "cancel": agcd.approx_cancel(TransferFunction(s + 0.1, s**2 - 0.01, s)),
        "apart": agcd.approx_apart(1 / (s**3 - 0.3 * s + 1)),
        "matrix": agcd.approx_cancel(Matrix([[(s + 0.1) / (s**2 - 0.01), 1]])),
    }


def since_format_2():
    h = x**5 * y + 0.3 * z**2
    return {
        "sparse": agcd.approx_gcd((h * (y**6 + 0.7)).expand(), (h * (x * z + 1.1)).expand()),
        "sparse factors": agcd.approx_factor((h**2 * (y**6 + 0.7 * z)).expand(), tol=1e-9),
        "zero neighbour": agcd.approx_gcd(x**3 + 1, 1e-6 * x, tol=1e-3, weights="absolute"),
        "functions": agcd.approx_cancel((sin(x) ** 2 - 0.01) / (sin(x) - 0.1)),
        "parameters": agcd.approx_apart(y * s / (s**2 + 0.2 * s + 0.01), s),
        "parametric roots": agcd.approx_roots(x**2 - 0.01 * y**2, x),
        "factored fraction": agcd.approx_factor((x**2 - 0.01) / (x**2 + 0.6 * x + 0.09)),
        "pair": agcd.approx_cancel(([1, 0.1], [1, 0.3, 0.02])),
        "trim": agcd.approx_trim((1e-17 * s + 1) / (s**2 + s + 1)),
    }


def since_format_3():
    return {
        "own constant": agcd.approx_cancel((x**2 - 2) / (x - sqrt(2))),
        "noisy constant": agcd.approx_roots(
            x**2 - 6.283185 * x + 9.869604, tol=1e-5, constants=[pi]
        ),
        "filter": agcd.approx_apart(([0, 0, 1], [1, -0.5])),
        "cubic": agcd.approx_roots(x**3 + 0.3 * x - y, x),
        "equation": agcd.approx_cancel(Eq(y, (x**2 - 0.01) / (x - 0.1))),
        "digits": agcd.approx_roots([1, -3.3333, 0.6667], digits=4),
    }


def since_format_4():
    loop = (s - 1.0) / ((s**2 - 1.0) * (s + 2))
    return {
        "dropped": agcd.approx_gcd((x + 1.04) * (x - 1.0), x**2 - 1.04, digits=2),
        "dropped above": agcd.approx_roots(1.04 * x * (x + 1) - x**2 - 26, digits=2),
        "constant": agcd.approx_roots((x - pi) ** 2),
        "higher orders": agcd.approx_roots(x - 1 / (3.2 - pi), digits=2),
        "evaluated": agcd.approx_gcd(x - sqrt(2), x**2 - 2, tol=0),
        "nested": agcd.approx_cancel(1 / (1 + 1 / (1 + loop))),
    }


def others():
    return {
        "profile": agcd.degree_profile(*cases.DUAN_1),
        "comparison": agcd.compare(*cases.DUAN_1, degree=1),
        "lowrank": agcd.lowrank.nearest_rank_deficient([[1, 2], [2, 4.1]], "hankel"),
    }
