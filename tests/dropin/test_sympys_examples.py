"""The calls in SymPy's own docstrings: as they are, and with their numbers made floats."""

import copy
import doctest
import re
import warnings
from contextlib import suppress

import pytest
import sympy
from sympy.core.function import AppliedUndef

from sympy_agcd import dropin

FUNCTIONS = sorted(set(dropin.__all__) - {"Matrix", "options", "rationalize"})
METHODS = ["rank", "nullspace", "columnspace", "rowspace", "rref", "det", "inv", "pinv", "charpoly"]
METHODS += [
    "eigenvals",
    "eigenvects",
    "is_diagonalizable",
    "diagonalize",
    "jordan_form",
    "exp",
    "pow",
]
SLOW = {
    "solve",
    "dsolve",
    "integrate",
    "simplify",
    "rsolve",
    "linsolve",
    "roots",
    "exp",
    "inv",
    "pinv",
    "factor",
}
# SymPy's docstrings of these have no example that calls them.
OWN_EXAMPLES = {
    "eye": "eye(2, 3)",
    "zeros": "zeros(2, 3)",
    "ones": "ones(2)",
    "pow": "Matrix([[1, 2], [0, 3]]).pow(Symbol('n'))",
}


def calls_in_docstring(name, monkeypatch):
    """Each as (arguments, keywords, answer), without those that SymPy makes itself."""
    owner = sympy.Matrix if name in METHODS else sympy
    original, calls, depth = getattr(owner, name), [], []

    def recorded(*args, **keywords):
        given = copy.deepcopy((args, keywords))
        depth.append(None)
        try:
            answer = original(*args, **keywords)
        finally:
            depth.pop()
        if not depth:
            calls.append(
                (*given, answer if isinstance(answer, sympy.Basic) else copy.deepcopy(answer))
            )
        return answer

    examples = [
        each.source for each in doctest.DocTestParser().get_examples(original.__doc__ or "")
    ]
    with monkeypatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        patch.setattr(owner, name, recorded)
        names = dict(vars(sympy))
        for source in [*examples, OWN_EXAMPLES.get(name, "")]:
            with suppress(Exception):  # some examples show an error
                exec(source, names)
            names |= {} if name in METHODS else {name: recorded}  # an import may have rebound it
    return calls


def with_floats(item):
    """Floats for the coefficients and the entries, but not for exponents, orders or indices."""
    if isinstance(item, (list, tuple, set)):
        return type(item)(map(with_floats, item))
    if isinstance(item, dict):
        return {key: with_floats(value) for key, value in item.items()}
    if isinstance(item, sympy.MatrixBase):
        return item.applyfunc(with_floats)
    if isinstance(item, sympy.Poly):
        return sympy.Poly(with_floats(item.as_expr()), *item.gens)
    if type(item) is int or isinstance(item, sympy.Rational):
        return sympy.Float(item) if item else item
    if not isinstance(item, sympy.Basic) or not item.args:
        return item
    if isinstance(item, (AppliedUndef, sympy.Derivative, sympy.Indexed, sympy.Subs)):
        return item
    if item.is_Pow:
        return with_floats(item.base) ** item.exp
    return item.func(*map(with_floats, item.args))


def is_same(got, wanted):
    """In type, shape and value."""
    if isinstance(wanted, sympy.MatrixBase):
        is_alike = isinstance(got, type(wanted)) and got.shape == wanted.shape
        return is_alike and all(map(is_same, got, wanted))
    if isinstance(wanted, sympy.Poly):
        is_alike = type(got) is type(wanted) and got.gens == wanted.gens
        return is_alike and is_same(got.as_expr(), wanted.as_expr())
    if isinstance(wanted, sympy.Expr):
        return isinstance(got, sympy.Expr) and (got == wanted or has_same_values(got, wanted))
    if type(got) is not type(wanted):
        return False
    if isinstance(wanted, (dict, set, sympy.FiniteSet)):
        got, wanted = (list(e.items() if isinstance(e, dict) else e) for e in (got, wanted))
        return len(got) == len(wanted) and all(any(is_same(a, b) for a in got) for b in wanted)
    if isinstance(wanted, sympy.Basic) and wanted.args:
        got, wanted = got.args, wanted.args
    if isinstance(wanted, (list, tuple)):
        return len(got) == len(wanted) and all(map(is_same, got, wanted))
    return got == wanted


def has_same_values(got, wanted):
    symbols = sorted(got.free_symbols | wanted.free_symbols, key=str)
    point = {
        x: 3 + k if x.is_integer else sympy.Rational(7 + 4 * k, 10) for k, x in enumerate(symbols)
    }
    a, b = (each.subs(point).n(30) for each in (got, wanted))
    return bool(a.is_number and b.is_number and abs(a - b) <= 1e-12 * abs(b))


def takes_floats(name, args):
    if name == "solve":  # for the literal number 1, or with roots of 3 that floats would evaluate
        return args[1:] != (1,) and "3**(1/5)" not in str(args)
    return name not in ("eye", "zeros", "ones")  # their numbers are sizes


def ours(name, args, keywords):
    if name in METHODS:
        return getattr(dropin.Matrix(args[0]), name)(*args[1:], **keywords)
    return getattr(dropin, name)(*args, **keywords)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in SLOW)) for n in FUNCTIONS + METHODS]
)
def test_examples(name, monkeypatch):
    calls, different = calls_in_docstring(name, monkeypatch), []
    assert calls
    for args, keywords, wanted in calls:
        if re.search(r"\d\.\d", str(args)):  # this example has floats of its own
            continue
        exact = ours(name, *copy.deepcopy((args, keywords)))
        assert exact == wanted or str(exact) == str(wanted)  # each call makes its own Dummies
        if takes_floats(name, args):
            got = ours(name, (with_floats(args[0]), *args[1:]), keywords)
            if name == "roots" and isinstance(wanted, dict):  # SymPy omits those without a formula
                got = {z: m for z, m in got.items() if any(is_same(z, root) for root in wanted)}
            if name == "solve" and type(wanted) is list:  # SymPy sorts them by their formulas
                got = sorted(got, key=lambda z: [is_same(z, w) for w in wanted], reverse=True)
            different += [] if is_same(got, wanted) else [(args, keywords, got, wanted)]
    assert not different
