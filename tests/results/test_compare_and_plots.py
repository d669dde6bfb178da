import pickle
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure
from sympy.abc import x, y

import sympy_agcd._api.compare as comparing
from sympy_agcd import (
    ComparisonRow,
    InputError,
    OptionError,
    approx_gcd,
    approx_roots,
    coeff,
    compare,
    compare_div,
    degree_profile,
    plots,
    sylvester_matrix,
)
from sympy_agcd._base import deadline
from sympy_agcd._results.polynomials.certificate import Certificate

from .. import cases, planted, sparse_cases


def test_the_table_ranks_the_methods():
    table = compare(*planted.common_factor(0, [8, 8], 4, 1e-7).polys, tol=1e-4)
    assert [row.method for row in table] == ["SymPy", "Euclid", "SVD", "STLN", "RiSVD"]
    assert [row.degree for row in table] == [0, 4, 4, 4, 4]
    assert [row.certified for row in table] == [False, False, False, True, True]
    assert table["Euclid"].distance > table["SVD"].distance > table["STLN"].distance
    assert len(str(table).splitlines()) == table._repr_html_().count("<tr>") == 6


NAIVE, STRUCTURED = ["Euclid", "SVD"], ["STLN", "RiSVD", "CTLS", "Gauss-Newton"]
NEARLY_SIMPLE = x**2 - 3.0001 * x + 2, x**2 + 0.9999 * x - 1.9998


def test_no_row_pays_for_simple_numbers():
    table = compare(*NEARLY_SIMPLE, tol=1e-3, methods=NAIVE + STRUCTURED)
    for name in STRUCTURED:
        assert float(table[name].distance) == pytest.approx(1.005e-5, rel=1e-3, abs=0)
        assert table[name].distance == table[name].result.distance < table["SVD"].distance
    free = compare(x**2 - 0.01, x**2 + 0.2 * x + 0.01, methods="STLN")["STLN"]
    assert free.result.value == x + sympy.Rational(1, 10) and free.note == "only rounding"


def seeded_comparison(seed):
    """Planted pairs in any units, some with simple coefficients, under each kind of question."""
    random = np.random.default_rng(seed)
    k, noise = int(random.integers(1, 4)), 10.0 ** random.uniform(-9, -2.5)
    h, *cofactors = (random.standard_normal(n + 1) for n in (k, *random.integers(1, 6, 2)))
    if seed % 2:
        h, *cofactors = (np.append(1, np.round(3 * f[1:]) + 0.5) for f in (h, *cofactors))
    unit = 10.0 ** random.integers(-3, 4) if seed % 3 == 0 else 1.0
    exact = (np.convolve(h, u) for u in cofactors)
    noisy = (f * (1 + noise * random.standard_normal(len(f))) for f in exact)
    pair = [f * unit ** np.arange(len(f)) for f in noisy]
    question = [{"degree": k}, {"tol": 30 * noise, "weights": "scaled"}][seed // 2 % 2]
    extra = [{}, {"dps": 30}, {"keep": "leading"}, {}, {"field": "complex"}][seed % 5]
    return compare(*pair, methods=NAIVE + STRUCTURED[:2], **question, **extra)


@pytest.mark.filterwarnings("ignore::sympy_agcd.ScalingWarning")
@pytest.mark.parametrize(
    "seeds", [range(5), pytest.param(range(2000, 2200), marks=pytest.mark.slow)]
)
def test_structured_methods_are_never_farther_than_a_baseline(seeds):
    rivals = 0
    for seed in seeds:
        table = seeded_comparison(seed)
        for naive in (table[name] for name in NAIVE):
            for ours in (table["STLN"], table["RiSVD"]):
                if naive.degree == ours.degree:
                    rivals += 1
                    assert ours.distance <= naive.distance + 1e-15, seed
    assert rivals >= 2 * len(seeds)


def test_the_baselines_work_at_the_asked_precision():
    third = sympy.Rational(1, 3)
    f, g = (sympy.expand((x - third) * u).n(60) for u in (x**2 + third, x + 7 * third))
    table = compare(f + sympy.Float("1e-40", 60), g, tol=1e-35, dps=60, methods=[*NAIVE, "STLN"])
    assert all(row.degree == 1 and 1e-42 < row.distance < 1e-38 for row in table)
    division = compare_div(f, (x - third).n(60), dps=60, methods=["LS", "TLS"])
    assert all(row.distance < 1e-58 for row in division)


@pytest.mark.parametrize(
    "options",
    [{"keep": "leading"}, {"fixed": [0]}, {"constraints": [sympy.Eq(coeff(0, 1), 4.9)]}],
)
def test_a_row_that_ignores_a_restriction_says_so(options):
    *naive, ours = compare(*cases.DUAN_1, degree=1, methods=[*NAIVE, "STLN"], **options)
    assert all(f"ignores {next(iter(options))}" in row.note for row in naive) and not ours.note


def test_a_baseline_is_measured_in_the_asked_norm():
    """Euclid's factor is x - 2.4. The change |f(r)| / sum(r**k) is the least in the max-norm."""
    table = compare(
        [1, -6, 5], [1, -6.3, 5.72], degree=1, weights="absolute", norm=sympy.oo, methods="Euclid"
    )
    assert float(table["Euclid"].distance) == pytest.approx(
        3.64 / (1 + 2.4 + 2.4**2), rel=1e-9, abs=0
    )


def test_a_method_that_did_not_run_is_not_credited():
    row = compare(*cases.DUAN_1, degree=1, norm=1, methods="RiSVD")["RiSVD"]
    assert "not its own" in row.note and row.steps is None


def test_the_proof_is_charged_to_its_own_column(monkeypatch):
    clock, verify = [0.0], Certificate.verify

    def slow_verify(certificate):
        clock[0] += 1000
        return verify(certificate)

    real_time = time.process_time
    monkeypatch.setattr(time, "process_time", lambda: real_time() + clock[0])
    monkeypatch.setattr(Certificate, "verify", slow_verify)
    for row in compare(*cases.DUAN_1, degree=1, methods=STRUCTURED):
        assert row.seconds < 1000 <= row.check_seconds


def test_methods_choose_the_rows_and_their_order():
    table = compare(*cases.DUAN_1, degree=1, methods=("gauss_newton", "svd", "CTLS", "SVD"))
    assert [row.method for row in table] == ["Gauss-Newton", "SVD", "CTLS"]
    assert [table[name].result.method for name in ("Gauss-Newton", "CTLS")] == [
        "gauss-newton",
        "ctls",
    ]
    for methods in ([], ["LS"], 3):
        with pytest.raises(OptionError, match="methods must list some of SymPy, Euclid"):
            compare(*cases.DUAN_1, methods=methods)


def test_a_stored_comparison_keeps_its_times_and_its_long_history():
    table = pickle.loads((Path(__file__).parents[1] / "format_4_comparison.pickle").read_bytes())
    row = table["STLN"]
    assert row.check_seconds > 0 and table["SVD"].check_seconds is None
    assert abs(row.result.history[-1] / row.distance - 1) < 1e-25
    assert r"STLN & 1 & $2.159 \times 10^{-2}$ & yes" in table.to_latex()


def test_the_table_for_a_paper():
    rows = (
        ComparisonRow("A_1", 2, sympy.Float("1.23456e-400"), True, 3, 0.0125, "50% & <", None, 0.5),
        ComparisonRow("B"),
    )
    assert comparing.Comparison(rows).to_latex(3).splitlines()[4:6] == [
        r"A\_1 & 2 & $1.23 \times 10^{-400}$ & yes & 3 & 12.5 & 500.0 & 50\% \& $<$ \\",
        r"B & -- & -- & no & -- & 0.00 & -- & \\",
    ]


@pytest.mark.parametrize("method", ["stln", "risvd", "ctls"])
def test_the_history_follows_a_named_method_to_all_digits(method):
    result = approx_gcd(*cases.DUAN_1, degree=1, dps=50, method=method)
    excess = [each / result.distance - 1 for each in result.history]
    assert abs(excess[-1]) < 1e-45 and any(1e-40 < each < 1e-20 for each in excess)
    stored = pickle.dumps(approx_gcd(*cases.DUAN_1, degree=1, dps=50, method=method))
    assert pickle.loads(stored).history == result.history
    in_doubles = approx_gcd(*cases.DUAN_1, degree=1, method=method).history
    assert list(map(float, result.history[:3])) == pytest.approx(in_doubles[:3], rel=1e-6, abs=0)


def test_exact_input_in_two_variables():
    table = compare(x**2 - y**2, (x + y) ** 2)
    assert (
        table["SymPy"].degree == 1 and table["SymPy"].certified and table["Euclid"].degree is None
    )


def test_sparse_input():
    table = compare(*sparse_cases.planted((4, 2, 3), 0, 1e-5)[1], tol=1e-3)
    assert table["SVD"].degree == table["STLN"].degree == 2


def with_endless_sympy(function, *arguments):
    is_sympy = function is comparing._run_sympy
    return partial(sum, range(10**15)) if is_sympy else partial(function, *arguments)


def test_sympy_is_stopped_if_it_does_not_return(monkeypatch):
    monkeypatch.setattr(comparing, "_SYMPY_SECONDS", 0.05)
    monkeypatch.setattr(comparing, "partial", with_endless_sympy)
    row = compare(*cases.DUAN_1, degree=1)["SymPy"]
    assert row.degree is None and "stopped" in row.note


def test_the_time_limit_ends_work_that_never_returns_to_python():
    assert deadline.within_seconds(partial(sum, range(10**15)), 0.05) is None
    assert compare((x + sympy.I) * y, x**2 + 1)["SymPy"].degree == 1


def test_the_callers_tracer_sees_a_comparison_undisturbed(monkeypatch):
    monkeypatch.setattr(sys, "settrace", None)
    assert compare(*cases.DUAN_1, degree=1)["SymPy"].degree == 0


def test_division_table():
    table = compare_div(*cases.BOTTING_DIVISION, weights="absolute")
    assert float(table["SymPy"].distance) == pytest.approx(
        abs(np.polyval([3.02, 6.98, 2], -0.96 / 2.78)), rel=1e-6, abs=0
    )
    assert float(table["LS"].distance) == pytest.approx(0.04717937964, rel=1e-6, abs=0)
    assert table["LS"].distance > table["TLS"].distance > table["RiSVD"].distance


def test_html_is_escaped():
    assert "<b>" not in comparing.Comparison((ComparisonRow("<b>", note="<b>"),))._repr_html_()


@pytest.fixture
def ax():
    return Figure().subplots()


def data(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


def test_roots(ax):
    assert plots.plot_roots(approx_gcd(*cases.DUAN_1, degree=1, weights="absolute"), ax) is ax
    assert data(ax, "input 0").tolist() == [[1, 0], [5, 0]] and data(ax, "common")[
        0
    ] == pytest.approx([5.0989042, 0], rel=1e-6, abs=1e-12)
    plots.plot_roots(approx_roots(np.poly([0.3, 0.3, 2])), ax)
    assert data(ax, "multiple")[0] == pytest.approx([0.3, 0], rel=1e-6, abs=1e-12)


def test_singular_values_and_structure(ax):
    matrix = sylvester_matrix(*cases.DUAN_1)
    values = np.linalg.svd(np.array(matrix.tolist(), dtype=float))[1]
    assert data(plots.plot_singular_values(matrix, ax, label="S"), "S")[:, 1] == pytest.approx(
        values, rel=1e-6, abs=0
    )
    colours = plots.plot_structure(matrix, Figure().subplots()).images[0].get_array()
    assert colours[1, 0] == colours[2, 1] != colours[2, 0] and colours.mask[0, 1]


def test_profile_and_convergence(ax):
    profile = degree_profile(*cases.DUAN_1, tol=0.01)
    plots.plot_degree_profile(profile, ax)
    assert (
        data(ax, "nearest found")[0, 1] == float(profile[1].distance)
        and data(ax, "tol")[0, 1] == 0.01
    )
    excess = data(
        plots.plot_convergence(approx_gcd(*cases.DUAN_2, degree=1, method="stln"), ax), "stln"
    )[:, 1]
    assert excess[0] > 1e-4 and excess[-1] < 1e-10


def test_convergence_of_a_comparison_or_a_list(ax):
    table = compare(*cases.DUAN_1, degree=1, dps=40, methods=["SVD", "STLN", "Gauss-Newton"])
    plots.plot_convergence(table, ax)
    assert [line.get_label() for line in ax.lines] == ["STLN", "Gauss-Newton"]
    for name in ("STLN", "Gauss-Newton"):
        excess = data(ax, name)[:, 1]
        assert excess[0] > 1e-4 and excess[-2] < 1e-25 and all(np.diff(excess) <= 0)
    plots.plot_convergence([table["STLN"].result, table["STLN"].result], ax, label="again")
    assert [line.get_label() for line in ax.lines[2:]] == ["again: stln"] * 2
    with pytest.raises(InputError, match="No row"):
        plots.plot_convergence(comparing.Comparison((table["SVD"],)), ax)


def test_the_landscape_bottoms_out_at_the_distance(ax):
    plots.plot_root_distance(*cases.DUAN_1, ax=ax, window=(5, 5.2, -0.1, 0.1), weights="absolute")
    assert 10 ** ax.collections[0].zmin == pytest.approx(4.6630650263e-4**0.5, rel=1e-4, abs=0)
