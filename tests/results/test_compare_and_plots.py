import sys
from functools import partial

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure
from sympy.abc import x, y

import sympy_agcd._api.compare as comparing
from sympy_agcd import (
    ComparisonRow,
    approx_gcd,
    approx_roots,
    compare,
    compare_div,
    degree_profile,
    plots,
    sylvester_matrix,
)
from sympy_agcd._base import deadline

from .. import cases, planted, sparse_cases


def test_the_table_ranks_the_methods():
    table = compare(*planted.common_factor(0, [8, 8], 4, 1e-7).polys, tol=1e-4)
    assert [row.method for row in table] == ["SymPy", "Euclid", "SVD", "STLN", "RiSVD"]
    assert [row.degree for row in table] == [0, 4, 4, 4, 4]
    assert [row.certified for row in table] == [False, False, False, True, True]
    assert table["Euclid"].distance > table["SVD"].distance > table["STLN"].distance
    assert len(str(table).splitlines()) == table._repr_html_().count("<tr>") == 6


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


def test_the_landscape_bottoms_out_at_the_distance(ax):
    plots.plot_root_distance(*cases.DUAN_1, ax=ax, window=(5, 5.2, -0.1, 0.1), weights="absolute")
    assert 10 ** ax.collections[0].zmin == pytest.approx(4.6630650263e-4**0.5, rel=1e-4, abs=0)
