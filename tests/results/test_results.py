"""What all results share: attributes, immutability, printing, storage and progress."""

import copy
import pickle
from pathlib import Path

import pytest
import sympy
from sympy.abc import x

import sympy_agcd as agcd

from .. import cases, samples

RESULTS = samples.results()


@pytest.mark.parametrize("name", RESULTS)
def test_common_attributes(name):
    result = RESULTS[name]
    assert len(result.nearby) == len(result.residuals) and all(
        r.is_Rational for r in result.residuals
    )
    assert 0 <= result.certificate.lower <= result.distance <= result.certificate.upper
    assert result.status in ("exact", "converged") and result.dps >= 15 and result.history
    assert (
        result.method and result.weights and (result.tol is None or result.distance <= result.tol)
    )
    assert result.certificate.verify() and result.exact().certificate.verify()
    assert all(p.domain.is_Exact for p in result.exact().nearby)
    with pytest.raises(AttributeError):
        result.distance = 0


@pytest.mark.parametrize("name", RESULTS)
def test_printing(name):
    result = RESULTS[name]
    text, latex = str(result), sympy.latex(result)
    assert (
        text == repr(result) == sympy.sstr(result)
        and "proved" in text
        and "Poly(" not in text + latex
    )
    assert "proved" in sympy.pretty(result) and latex in result._repr_latex_()
    assert latex.count("{") == latex.count("}")


def test_an_exact_divisor_does_not_make_the_value_long():
    top, bottom = x + sympy.Rational(1, 3), x**2 + 1.033 * x + 0.2333
    result = agcd.approx_cancel(top / bottom, fixed=[0], tol=1e-3)
    division = agcd.approx_div(sympy.expand(top * (x + 2)), 1.1 * x + 0.37, fixed=[0])
    for each in result, division:
        assert all(abs(q) == 1 for q in each.value.atoms(sympy.Rational))
        assert each.certificate.verify() and not each.exact().value.has(sympy.Float)
    assert (result.value * bottom / top).subs(x, 1) == pytest.approx(1, abs=1e-3)
    assert result.cancelled.as_expr() == top and "x + 1/3" in str(result)


def test_a_fraction_with_a_long_denominator_is_not_simple():
    roots = agcd.approx_roots(0.05 * x**3 - 5e15 * x**2 - 0.2 * x + 0.5).roots
    assert all(root.is_Float or root.is_Integer for root in roots)
    assert agcd.approx_roots(4.7e9 * 3.3 * x - 1).roots == {sympy.Rational(1, 15_510_000_000): 1}


def test_every_operation_has_a_value():
    tenth, f = sympy.Rational(1, 10), x**2 - 0.01
    assert agcd.approx_gcd(f, x + 0.1).value == x + tenth
    assert agcd.approx_lcm(x - 0.1, x**2 + 0.2 * x + 0.01, f).value == sympy.expand(
        (x - tenth) * (x + tenth) ** 2
    )
    assert agcd.approx_div(f, x + 0.1).value == x - tenth
    assert agcd.nearest_singular(x**3 - 0.2 * x**2 + 0.01 * x).value == x - tenth
    assert agcd.approx_roots(f).value == {-tenth: 1, tenth: 1}
    assert agcd.approx_decompose(x**4 + 0.1 * x**2).value == [x**2 + x / 10, x**2]
    value = RESULTS["gcd"].value
    assert value.coeff(x) is sympy.S.One and value - x == RESULTS["gcd"].gcd.TC()


@pytest.mark.parametrize("name", RESULTS)
def test_pickling_keeps_every_digit(name):
    result = RESULTS[name]
    stored = pickle.dumps(result)
    assert b"sympy_agcd._" not in stored
    for again in (pickle.loads(stored), copy.deepcopy(result)):
        assert (
            again.nearby == result.nearby
            and again.distance == result.distance
            and str(again) == str(result)
        )
        assert [p.domain for p in again.nearby] == [
            p.domain for p in result.nearby
        ] and again.certificate.verify()


def test_format_1_still_opens():
    """The file holds `samples.results() | samples.others()` as first stored. Never rewrite it."""
    stored = pickle.loads((Path(__file__).parents[1] / "format_1.pickle").read_bytes())
    for name, result in RESULTS.items():
        assert (
            stored[name].certificate.verify()
            and stored[name].certificate.lower <= stored[name].distance
        )
        assert float(stored[name].distance) == pytest.approx(float(result.distance), abs=1e-14)
        assert "proved" in str(stored[name])
    assert stored["gcd"].gcd.domain.dps == 40 and stored["profile"][1].result.degree == 1
    assert stored["comparison"]["STLN"].certified and stored["lowrank"].matrix.rows == 2


def test_format_1_bounds_on_constraints_now_cover_the_neighbours():
    """The file holds constrained results as format 1 stored them. Never rewrite it."""
    stored = pickle.loads((Path(__file__).parents[1] / "format_1_constraints.pickle").read_bytes())
    assert all(each.certificate.verify() for each in stored.values())
    certificate = stored["roots"].certificate
    exact = sympy.Rational(certificate.nearby[0].coeff_monomial(x**2))
    assert abs(exact + sympy.Rational(21, 10)) <= certificate.violation < 1e-15


def test_no_pickle_names_a_private_module():
    assert b"sympy_agcd._" not in pickle.dumps(samples.since_format_2())


def test_format_2_still_opens():
    """The file holds every function of `samples` as format 2 stored them. Never rewrite it."""
    stored = pickle.loads((Path(__file__).parents[1] / "format_2.pickle").read_bytes())
    for name, result in (RESULTS | samples.since_format_2()).items():
        assert stored[name].certificate.verify() and type(stored[name]) is type(result)
        assert float(stored[name].distance) == pytest.approx(float(result.distance), abs=1e-14)
        assert "proved" in str(stored[name])
    assert len(stored["sparse"].gcd.terms()) == 2 and len(stored["roots"].enclosures()) == 3
    assert stored["functions"].value == sympy.sin(x) + sympy.Rational(1, 10)
    assert stored["pair"].value == ([1], [1, 0.2]) and stored["trim"].dropped == 1


@pytest.mark.parametrize("version", [1, 2])
def test_stored_results_have_the_attributes_of_later_releases(version):
    stored = pickle.loads((Path(__file__).parents[1] / f"format_{version}.pickle").read_bytes())
    for name, result in RESULTS.items():
        assert type(stored[name].value) is type(result.value)
    assert (
        stored["lcm"].value == RESULTS["lcm"].value
        and stored["roots"].value == stored["roots"].roots
    )
    assert stored["apart"].inverse_z(x).subs(x, 3) == pytest.approx(1, abs=1e-14)
    assert len(stored["apart"].residuez()[1]) == 3 and len(stored["gcd"].bezout()) == 2
    assert stored["gcd"].certificate.verify()


def test_format_3_still_opens():
    """The file holds every function of `samples` as format 3 stored them. Never rewrite it."""
    stored = pickle.loads((Path(__file__).parents[1] / "format_3.pickle").read_bytes())
    for name, result in (RESULTS | samples.since_format_2() | samples.since_format_3()).items():
        assert stored[name].certificate.verify() and type(stored[name]) is type(result)
        assert float(stored[name].distance) == pytest.approx(float(result.distance), abs=1e-9)
    assert stored["own constant"].value == x + sympy.sqrt(2)
    assert stored["equation"].value.rhs == x + sympy.Rational(1, 10)
    assert [stored["filter"].inverse_z(x).subs(x, n) for n in range(4)] == [0, 0, 1, sympy.S.Half]


def test_format_4_still_opens():
    """The file holds every function of `samples` as format 4 stored them. Never rewrite it."""
    stored = pickle.loads((Path(__file__).parents[1] / "format_4.pickle").read_bytes())
    for name, result in (RESULTS | samples.since_format_4()).items():
        assert stored[name].certificate.verify() and type(stored[name]) is type(result)
        assert float(stored[name].distance) == pytest.approx(float(result.distance), abs=1e-9)
    assert stored["dropped"].residuals[0] > 0.039 and "dropped" in str(stored["dropped"])
    assert stored["dropped above"].enclosures() == ()
    assert [disc.count for disc in stored["constant"].enclosures()] == [2]
    assert stored["higher orders"].enclosures()[0].radius > 100
    assert stored["evaluated"].certificate.degree_is_maximal is None
    assert "inside" in str(stored["nested"]) and stored["lowrank"].certificate.verify()
    assert stored["sparse"].certificate.verify() and stored["filter"].certificate.verify()


def test_results_of_format_3_survive_storage():
    results = samples.since_format_3()
    assert b"sympy_agcd._" not in (data := pickle.dumps(results))
    stored = pickle.loads(data)
    for name, result in results.items():
        assert stored[name].value == result.value and str(stored[name]) == str(result)
        assert stored[name].certificate.verify()
    assert stored["filter"].inverse_z(x) == results["filter"].inverse_z(x)
    assert stored["digits"].enclosures() == results["digits"].enclosures()


def test_parts_of_results_that_named_private_modules_still_open():
    """The file holds one pickle from each of formats 1 to 3. Never rewrite it."""
    pickles = pickle.loads((Path(__file__).parents[1] / "format_1_to_3_parts.pickle").read_bytes())
    first, second, third = map(pickle.loads, pickles)
    assert all(each["matrix certificate"].verify() for each in (first, second, third))
    assert [disc.count for disc in second["enclosures"] + third["enclosures"]] == [1] * 4
    assert len(third["roots"]) == 3
    parts = third["matrix certificate"], third["enclosures"]
    assert b"sympy_agcd._" not in (again := pickle.dumps(parts))
    assert pickle.loads(again)[0].verify() and pickle.loads(again)[1] == third["enclosures"]


def test_progress_is_one_line_on_request(capsys):
    agcd.approx_gcd(*cases.DUAN_1, degree=1)
    assert capsys.readouterr().err == ""
    agcd.approx_gcd(*cases.DUAN_1, degree=1, progress=True)
    shown = capsys.readouterr().err
    assert shown.count("\n") == 1 and shown.split("\r")[-1].strip().endswith("done")


def test_an_interrupt_leaves_everything_as_it_was(monkeypatch, capsys):
    import flint

    from sympy_agcd._core.solvers import newton

    def interrupt(step):
        if flint.ctx.prec > 53:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(newton, "report_step", interrupt)
        agcd.approx_gcd(*cases.DUAN_1, degree=1, dps=40, progress=True)
    assert flint.ctx.prec == 53 and capsys.readouterr().err.rstrip().endswith("interrupted")
    assert agcd.approx_gcd(*cases.DUAN_1, degree=1, dps=40) == RESULTS["gcd"]
