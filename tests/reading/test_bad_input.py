"""Bad input gets a quick error of the package's own that names the cause."""

import subprocess
import sys
from decimal import Decimal

import mpmath
import numpy as np
import pytest
import sympy
from sympy import GF, Eq, Poly, nan, oo, ring, sin, sqrt, zoo
from sympy.abc import a, x, y

import sympy_agcd as agcd
from sympy_agcd import AgcdError, InputError, LimitError, OptionError, coeff, limits, lowrank, plots

GOOD = x**4 - 0.5
FUNCTIONS = {
    **{
        f.__name__: lambda p, f=f, **o: f(p, GOOD, **o)
        for f in (
            agcd.approx_gcd,
            agcd.approx_lcm,
            agcd.approx_div,
            agcd.degree_profile,
            agcd.compare,
            agcd.compare_div,
            agcd.sylvester_matrix,
            agcd.bezout_matrix,
            agcd.multiplication_matrix,
            plots.plot_root_distance,
        )
    },
    **{
        f.__name__: f
        for f in (
            agcd.nearest_singular,
            agcd.approx_factor,
            agcd.approx_decompose,
            agcd.approx_sqf,
            agcd.approx_roots,
            agcd.approx_cancel,
            agcd.approx_apart,
            agcd.ruppert_matrix,
        )
    },
    "convolution_matrix": lambda p, **o: agcd.convolution_matrix(p, 1, **o),
}
BAD_POLYNOMIALS = [
    (x + nan, "finite"),
    (oo * x + 1, "finite"),
    (x + zoo, "finite"),
    (x**oo + 1, "finite"),
    (sympy.MatrixSymbol("A", 2, 2), "is a matrix"),
    (np.polynomial.Polynomial([np.nan, 1]), "finite"),
    (np.array([1, -np.inf]), "finite"),
    (np.array([1, mpmath.inf], dtype=object), "finite"),
    (np.array([Decimal("NaN"), 1]), "finite"),
    (x + sympy.O(x**2), "removeO"),
    (x * sympy.Symbol("A", commutative=False), "commute"),
    (Poly(x**2 + 1, x, modulus=5), "finite field"),
    (ring("x", GF(7))[1] + 1, "finite field"),
    ("__import__('os')", "text|not a rational"),
    (None, "not a polynomial"),
    ((x > 1) & (x < 2), "not a"),
    (np.ones((2, 2)), "approx_jordan"),
    (np.ones((1, 2, 2)), "flat"),
    (np.array([]), "empty"),
    (np.array(["1", "2"]), "not a number"),
]
BAD_OPTIONS = [
    ({"tolerance": 1}, "no option 'tolerance'"),
    ({"wieghts": "scaled"}, "no option"),
    ({"dps": 0}, "dps"),
    ({"dps": 2.5}, "dps"),
    ({"order": "lexx"}, "Did you mean 'lex'"),
    ({"gens": "x"}, "gens"),
]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_bad_polynomials(name):
    for poly, cause in BAD_POLYNOMIALS:
        with pytest.raises(InputError, match=cause):
            FUNCTIONS[name](poly)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_bad_options(name):
    for options, cause in BAD_OPTIONS:
        with pytest.raises(OptionError, match=cause):
            FUNCTIONS[name](GOOD, **options)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"degree": 3}, "cannot divide"),
        ({"degree": -1}, "degree must be"),
        ({"degree": 1.0}, "degree must be"),
        ({"degree": 1, "tol": "auto"}, "contradicts"),
        ({"tol": -1}, "tol must be"),
        ({"tol": float("nan")}, "tol must be"),
        ({"tol": "1e-3"}, "tol must be"),
        ({"tol": [1, 2]}, "tol must be"),
        ({"weights": "relativ"}, "Did you mean 'relative'"),
        ({"weights": [1]}, "one entry for each"),
        ({"weights": [1, 0]}, "positive"),
        ({"weights": [[1, 2], 1]}, "list of 3"),
        ({"method": "STLN"}, "Did you mean 'stln'"),
        ({"method": "companion"}, "fixed"),
        ({"field": "rational"}, "field"),
        ({"norm": 3}, "norm must be"),
        ({"basis": "legendre"}, "basis"),
        ({"keep": "lead"}, "keep must be"),
        ({"fixed": [2]}, "from 0 to 1"),
        ({"snap": "no"}, "True or False"),
        ({"seed": -1}, "seed"),
        ({"constraints": [coeff(0, x) == 1]}, "Eq"),
        ({"constraints": [coeff(0, x) > 1]}, "strict"),
        ({"constraints": [Eq(coeff(0, x) * coeff(1, x), 1)]}, "not linear"),
        ({"constraints": [Eq(coeff(0, x), y)]}, "not linear"),
        ({"constraints": [Eq(coeff(2, x), 1)]}, "numbered 0 to 1"),
        ({"constraints": [Eq(coeff(0, x**3), 1)]}, "exceeds the degree"),
        ({"constraints": [Eq(coeff(0, x + 1), 1)]}, "not a monomial"),
        ({"constraints": [coeff(0, x) >= 1], "field": "complex"}, "no order"),
        ({"constraints": "x > 1"}, "Eq"),
    ],
)
def test_options_of_approx_gcd(options, cause):
    with pytest.raises(OptionError, match=cause):
        agcd.approx_gcd(x**2 - 1.5, x**2 + 0.5, **options)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: agcd.approx_gcd(), "No polynomial"),
        (lambda: agcd.approx_gcd([x + 1, x - 1]), "unpack"),
        (lambda: agcd.approx_gcd(1 / x, x), "approx_cancel"),
        (lambda: agcd.approx_gcd(x * y, [1, 2]), "one variable"),
        (lambda: agcd.sylvester_matrix(x * y + 1, x, gens=x), "contains y"),
        (lambda: agcd.sylvester_matrix(Poly(a * x + 1, x), x), "contains a"),
        (lambda: agcd.sylvester_matrix(sin(x), x, gens=x), "not a polynomial in x"),
        (lambda: agcd.to_basis(sqrt(x), "chebyshev"), "not a polynomial"),
        (lambda: agcd.approx_roots(x - sin(x)), "not a polynomial in x"),
        (lambda: agcd.approx_roots(sqrt(x) - 0.5, x), "not a polynomial in x"),
        (lambda: agcd.approx_decompose(Eq(x, 1)), "not a polynomial"),
        (lambda: agcd.approx_factor(x * y, x, gens=y), "Drop one"),
        (lambda: agcd.approx_factor(x * y, 2, parts=2), "Drop one"),
        (lambda: agcd.approx_factor(1 / (x**2 - 1), parts=2), "not of a fraction"),
        (lambda: agcd.approx_cancel((x + 1, [1, 2])), "Name it"),
        (lambda: agcd.approx_cancel(([1], [0, 0])), "divides by zero"),
        (lambda: agcd.approx_cancel([1, 2, 3]), "not a rational"),
        (lambda: agcd.approx_trim(x + 0.5, tol="auto"), "Give a number"),
        (lambda: agcd.approx_gcd(x, sympy.Symbol("x", real=True)), "same name"),
        (lambda: agcd.approx_gcd(x + 1j, x, field="real"), "complex"),
        (
            lambda: agcd.approx_gcd(
                np.polynomial.Chebyshev([1, 2]), np.polynomial.Chebyshev([1, 2], [0, 1])
            ),
            "intervals",
        ),
        (lambda: agcd.approx_div(x, 0), "divisor is zero"),
        (lambda: agcd.approx_div(x, x**2), "swap"),
        (lambda: agcd.nearest_singular(x + 1.5), "cannot divide"),
        (lambda: agcd.nearest_singular(x**2, multiplicity=0), "multiplicity"),
        (lambda: agcd.approx_factor(x * y + 1, parts=3), "fewer"),
        (lambda: agcd.approx_factor(x * y + 1, fixed=[0]), "makes no sense"),
        (lambda: agcd.approx_decompose(x**5 + 1, parts=2), "fewer"),
        (lambda: agcd.approx_decompose(x**2 * y**2), "one variable"),
        (lambda: agcd.approx_roots(0), "zero polynomial"),
        (lambda: agcd.approx_roots(x + y), "one variable"),
        (lambda: agcd.approx_apart(1 / (x + y)), "one variable"),
        (lambda: agcd.approx_cancel(1 / ((x + 1) ** 2 - x**2 - 2 * x - 1)), "divides by zero"),
        (lambda: agcd.sylvester_matrix(x, x, k=2), "degree k=2"),
        (lambda: agcd.ruppert_matrix(x**2), "two or more variables"),
        (lambda: agcd.to_basis(x**2, "bernstein", degree=1), "at least 2"),
        (lambda: agcd.from_basis([1, np.nan], "chebyshev", x), "finite"),
        (lambda: agcd.compare(x, x, method="stln"), "every method"),
        (lambda: coeff(0, "x"), "monomial"),
        (lambda: lowrank.singular_values([[1, np.inf]]), "finite"),
        (lambda: lowrank.singular_values([[1, 2], [3]]), "equally long"),
        (lambda: lowrank.least_squares([[1, x], [1, 2]]), "contains x"),
        (lambda: lowrank.nearest_rank_deficient([[1, 2], [3, 4]], "hankel"), "not a Hankel"),
        (lambda: lowrank.nearest_rank_deficient([[1, 2], [3, 4]], "toplitz"), "Did you mean"),
        (
            lambda: lowrank.nearest_rank_deficient([[1, 0], [0, 1]], [[[0, 1], [0, 0]]]),
            "may be none",
        ),
        (lambda: plots.plot_roots(x), "takes a result"),
        (lambda: limits(max_size=1).__enter__(), "no limit"),
    ],
)
def test_impossible_requests(call, cause):
    with pytest.raises(AgcdError, match=cause):
        call()


def test_limits_can_be_moved_for_a_block():
    with limits(max_degree=3), pytest.raises(LimitError, match=r"max_degree=3.*limits\(max_degree"):
        agcd.approx_gcd(GOOD, x)
    assert agcd.approx_gcd(GOOD, x).degree == 0
    with limits(max_degree=30_000):
        assert agcd.approx_gcd(x**25_000 - 1, x**2 - 1).degree == 2


REFUSALS = """
import resource, signal
from decimal import Decimal
import numpy as np
from sympy import *
from sympy.abc import x, y
from sympy_agcd import *
many = symbols("v:12")
calls = [
    lambda: approx_gcd(x**10**9 + 1, x + 0.5),
    lambda: approx_roots((x + 1.5)**10**9),
    lambda: approx_cancel(1 / ((x + 1)**15000 * (x + 2)**15000)),
    lambda: approx_gcd(ring("x", RR)[1]**10**9, 1),
    lambda: approx_gcd(sum(many)**30 + 0.5, many[0]),
    lambda: approx_factor(prod(v**2 + v + 0.5 for v in many)),
    lambda: approx_cancel(1 / (sum(many) + 0.5)**20),
    lambda: approx_gcd(x**19000 + 0.5, x**19000 - x, tol=1e-8, basis="bernstein"),
    lambda: approx_gcd(x + 0.5, x, dps=10**9),
    lambda: approx_gcd([1, Decimal("1e999999999")], x),
    lambda: approx_gcd(x + Float(2)**10**12, x),
    lambda: sylvester_matrix(x**15000 + 1, x**15000 - 1),
    lambda: convolution_matrix(x, 10**9),
    lambda: bezout_matrix(x**15000 + 1, x),
    lambda: ruppert_matrix(x**200 + y**200),
    lambda: to_basis(x, "chebyshev", degree=10**4),
    lambda: lowrank.singular_values(np.broadcast_to(1.0, (10**5, 10**5))),
    lambda: parse_polynomial("(" * 10**4 + "x" + ")" * 10**4),
    lambda: parse_polynomial("9^9^9^9"),
    lambda: parse_polynomial("x^1000000000 + 1"),
    lambda: parse_polynomial("1e999999999999999999999x"),
]
with open("/proc/self/statm") as status:
    cap = int(status.read().split()[0]) * resource.getpagesize() + 2**29
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for place, call in enumerate(calls):
    print(place, flush=True)
    signal.setitimer(signal.ITIMER_VIRTUAL, 1)  # a second of processor time ends the process
    try:
        call()
        raise SystemExit("not refused")
    except LimitError as error:
        assert "limits(max_" in str(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
def test_refusals_under_a_cap_on_memory_and_time():
    done = subprocess.run(
        [sys.executable, "-c", REFUSALS], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, (done.stdout.split()[-1:], done.stderr[-1500:])
