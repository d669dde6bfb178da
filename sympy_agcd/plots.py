"""Pictures of results. Each function draws on `ax`, or on a new figure, and returns the Axes.

They need matplotlib: install the `plot` extra.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from ._arithmetic.arrays import Array
from ._arithmetic.entry_points import entry_point
from ._arithmetic.singular_values import accurate_singular_values
from ._arithmetic.univariate import enclose_roots
from ._base.errors import AgcdError, InputError
from ._matrices.eigenvectors import eigenvalues_as_written
from ._polynomials.structures.space import Space
from ._reading.matrix_inputs import read_matrix
from ._reading.requests import Defaults, read_request
from ._reading.signatures import options_among, public
from ._results.matrices.jordan import JordanResult
from ._results.polynomials.common_factors import CommonFactorResult
from ._results.polynomials.comparisons import Comparison
from ._results.polynomials.factorizations import RootsResult
from ._results.polynomials.profiles import DegreeProfile
from ._results.polynomials.result import Result
from ._results.polynomials.root_picture import Layer, draw_roots
from ._results.shared.result import BaseResult

__all__ = [
    "plot_convergence",
    "plot_degree_profile",
    "plot_root_distance",
    "plot_roots",
    "plot_singular_values",
    "plot_structure",
]
_MARKERS = "os^Dv<>p"
_DASHES = ("-", "--", "-.", ":")  # curves must differ in print, without colours
_MOST_MARKERS = 40  # on one curve
_LEAST_EXPONENT = 300  # matplotlib draws doubles
_GRID = 241


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot
    except ImportError:
        raise AgcdError("Plots need matplotlib. Install it with: pip install matplotlib") from None
    return matplotlib.pyplot.subplots(figsize=(6.4, 4.2), layout="constrained")[1]


def _expect(value: Any, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"This plot takes {source}, not a {type(value).__name__}.")


def _roots(vector: Array) -> Array:
    found = enclose_roots(vector, 64) if any(vector[1:]) else []
    return np.array([complex(root) for root, count in found for _ in range(count)], dtype=complex)


def _whole_ticks(ax: Any) -> None:
    ax.xaxis.get_major_locator().set_params(integer=True)


def _log_plot(
    ax: Any, places: Sequence[int], values: Sequence[Any], style: str, **options: Any
) -> None:
    """Zeros, which a logarithmic axis cannot show, are left out."""
    ax.semilogy(places, [float(v) or np.nan for v in values], style, **options)


def _marked_roots(result: Result) -> tuple[Array, str]:
    answer = result._answer
    if isinstance(result, CommonFactorResult):
        return _roots(answer.shared.vector), "common"
    powers = answer.model.terms[-1] if answer.model.terms else ()
    multiple = [_roots(answer.factors[j].vector) for j, m in powers if m > 1]
    return np.concatenate([[], *multiple]), "multiple"


def _layers(result: Result) -> list[Layer]:
    answer, layers = result._answer, []
    if answer.problem.space.variables > 1:
        raise InputError("Roots can be plotted for one variable only. Substitute for the others.")
    for i, (f, near) in enumerate(zip(answer.problem.inputs, answer.nearby, strict=True)):
        layers.append(Layer(_roots(f), _MARKERS[i % 8], 8, f"C{i}", f"input {i}"))
        layers.append(Layer(_roots(near.vector), "+x"[i % 2], 6, f"C{i}", f"nearby[{i}]"))
    marked, label = _marked_roots(result)
    return layers + ([Layer(marked, "o", 17, "black", label)] if len(marked) else [])


def _eigenvalue_layers(result: JordanResult) -> list[Layer]:
    counts = list(result.eigenvals().items())
    after = np.array([complex(z) for z, count in counts for _ in range(count)])
    multiple = np.array([complex(z) for z, count in counts if count > 1])
    before = eigenvalues_as_written(result.certificate._statement.problem)
    layers = [Layer(before, "o", 8, "C0", "input 0"), Layer(after, "+", 6, "C0", "nearby[0]")]
    return layers + ([Layer(multiple, "o", 17, "black", "multiple")] if len(multiple) else [])


@entry_point
def plot_roots(result: Result | JordanResult, ax: Any = None, *, discs: Any = False) -> Any:
    """The inputs' roots, the neighbours' roots, and rings around the common or multiple ones.

    For a result of `approx_roots`, `discs=True` adds its `enclosures()`, and a number adds those
    at that `tol`. Markers shrink where roots crowd, and a tight cluster gets a magnified inset.
    For a result of `approx_jordan` it draws the eigenvalues of the input and of its neighbour.

    >>> from sympy_agcd import approx_gcd, approx_roots
    >>> from sympy_agcd.plots import plot_roots
    >>> plot_roots(approx_gcd([1, -6, 5], [1, -6.3, 5.72], degree=1)).get_xlabel()
    'real part'
    >>> len(plot_roots(approx_roots([1, -6, 5]), discs=0.05).patches)
    2
    """
    if not isinstance(result, JordanResult):
        _expect(result, Result, "a result with roots, such as that of approx_gcd")
    enclosures = None
    is_flag = discs is None or isinstance(discs, (bool, np.bool_))
    if discs or not is_flag:
        if not isinstance(result, RootsResult):
            raise InputError("Discs are drawn for a result of approx_roots only. Leave discs out.")
        enclosures = result.enclosures(None if is_flag else discs)
    layers = _eigenvalue_layers(result) if isinstance(result, JordanResult) else _layers(result)
    lost = 0 if enclosures is None else len(layers[0].points) - sum(d.count for d in enclosures)
    ax = _axes(ax)
    draw_roots(ax, layers, enclosures or (), lost)
    return ax


@entry_point
def plot_singular_values(matrix: Any, ax: Any = None, *, label: str | None = None) -> Any:
    """A matrix's singular values, each to high relative accuracy, on a logarithmic axis.

    >>> from sympy_agcd import sylvester_matrix
    >>> from sympy_agcd.plots import plot_singular_values
    >>> plot_singular_values(sylvester_matrix([1, -6, 5], [1, -6.3, 5.72])).get_yscale()
    'log'
    """
    values, ax = accurate_singular_values(read_matrix(matrix)[0], 53), _axes(ax)
    _log_plot(
        ax,
        range(1, len(values) + 1),
        values,
        _MARKERS[len(ax.lines) % 8] + "-",
        fillstyle="none",
        label=label,
    )
    ax.set(xlabel="index", ylabel="singular value")
    _whole_ticks(ax)
    if label:
        ax.legend()
    return ax


def plot_degree_profile(profile: DegreeProfile, ax: Any = None, *, tol: float | None = None) -> Any:
    """The distance found and the proved lower bound for each degree, and a line at `tol`.

    >>> from sympy_agcd import degree_profile
    >>> from sympy_agcd.plots import plot_degree_profile
    >>> plot_degree_profile(degree_profile([1, -6, 5], [1, -6.3, 5.72]), tol=0.01).get_xlabel()
    'degree of the common factor'
    """
    _expect(profile, DegreeProfile, "the value of degree_profile")
    degrees = [entry.degree for entry in profile]
    ax = _axes(ax)
    tol = profile.tol if tol is None else tol
    _log_plot(
        ax,
        degrees,
        [entry.distance for entry in profile],
        "o-",
        fillstyle="none",
        label="nearest found",
    )
    _log_plot(
        ax,
        degrees,
        [entry.lower for entry in profile],
        "^--",
        markersize=4,
        label="proved lower bound",
    )
    if tol:
        ax.axhline(float(tol), color="black", linestyle=":", label="tol")
    ax.set(xlabel="degree of the common factor", ylabel="distance")
    _whole_ticks(ax)
    ax.legend()
    return ax


def _curves(source: Any) -> list[tuple[str, Any]]:
    """The results to draw, with their names."""
    if isinstance(source, Comparison):
        found = [(row.method, row.result) for row in source if row.steps and row.result]
        if not found:
            raise InputError(
                "No row of this comparison has iterates to draw. Include STLN, RiSVD, CTLS or "
                "Gauss-Newton in methods, on inputs that have to change."
            )
        return found
    results = source if isinstance(source, (list, tuple)) and source else [source]
    for each in results:
        _expect(each, BaseResult, "a result such as that of approx_gcd, a list or a comparison")
    return [(each.method, each) for each in results]


def _excess(result: Any) -> list[Any]:
    """Per iterate, the relative excess of its distance; at least what the history resolves."""
    history = [sympy.Rational(each) for each in result.history]
    least = min(history, default=0)
    resolution = sympy.Rational(1, 10) ** min(max(result.dps, 15) + 1, _LEAST_EXPONENT)
    if result.status not in ("exact", "converged"):  # the polish went on from where it stopped
        least = min(least, sympy.Rational(result.distance))
    if all(each == sympy.Rational(each.n(15)) for each in history):  # it ran in doubles only
        resolution = sympy.Rational(1, 10**16)
    return [max((each - least) / (least or 1), resolution) for each in history]


@entry_point
def plot_convergence(result: Any, ax: Any = None, *, label: str | None = None) -> Any:
    """How far each iterate's distance is above the least one, relative to it.

    It takes a result, a list of results, or the value of `compare`, and draws a curve for each
    method. With a named method and a high `dps`, the curve goes down to that precision.

    >>> from sympy_agcd import approx_gcd, compare
    >>> from sympy_agcd.plots import plot_convergence
    >>> plot_convergence(approx_gcd([1, -6, 5], [1, -6.3, 5.72], degree=1)).get_xlabel()
    'step'
    >>> table = compare([1, -6, 5], [1, -6.3, 5.72], degree=1, methods=["STLN", "CTLS"])
    >>> [line.get_label() for line in plot_convergence(table).lines]
    ['STLN', 'CTLS']
    """
    curves, ax = _curves(result), _axes(ax)
    for name, each in curves:
        excess, count = _excess(each), len(ax.lines)
        _log_plot(
            ax,
            range(len(excess)),
            excess,
            _MARKERS[count % 8] + _DASHES[count % 4],
            fillstyle="none",
            markevery=1 + len(excess) // _MOST_MARKERS,
            label=f"{label}: {name}" if label and len(curves) > 1 else label or name,
        )
    ax.set(xlabel="step", ylabel="relative excess over the final distance")
    _whole_ticks(ax)
    ax.legend()
    return ax


@public
def plot_root_distance(
    *polys: Any,
    ax: Any = None,
    window: Sequence[float] | None = None,
    tol: Any = None,
    digits: int | None = None,
    weights: Any = None,
    dps: int | None = None,
    method: str | None = "auto",
    field: str | None = None,
    gens: Any = None,
    order: Any = None,
    snap: bool | None = True,
    seed: int | None = 0,
    fixed: Any = None,
    keep: Any = None,
    constraints: Any = None,
    norm: Any = 2,
    basis: str | None = None,
    constants: Any = None,
    progress: bool | None = False,
) -> Any:
    """The least complex change that makes each point a common root (Karmarkar and Lakshman).

    `window` is (left, right, bottom, top). The options that measure distance are those of
    `approx_gcd`, with relative weights by default.

    >>> from sympy_agcd.plots import plot_root_distance
    >>> plot_root_distance([1, -6, 5], [1, -6.3, 5.72]).get_ylabel()
    'imaginary part'
    """
    options = options_among(locals())
    problem = read_request(polys, options, Defaults("plot_root_distance"), 1).problem
    if (
        problem.space.variables > 1
        or not min(problem.degrees)
        or problem.norm != 2
        or problem.constraints
        or problem.fixed
    ):
        raise InputError(
            "This plot needs non-constant polynomials in one variable, the 2-norm, and no "
            "constraints or fixed inputs."
        )
    roots, ax = list(map(_roots, problem.inputs)), _axes(ax)
    if window is None:
        every = np.concatenate(roots)
        margin = 0.25 * max(np.ptp(every.real), np.ptp(every.imag)) or 1.0
        window = (
            every.real.min() - margin,
            every.real.max() + margin,
            every.imag.min() - margin,
            every.imag.max() + margin,
        )
    re, im = np.linspace(window[0], window[1], _GRID), np.linspace(window[2], window[3], _GRID)
    squares = np.zeros(_GRID * _GRID)
    for f, n, weights, held in zip(
        problem.inputs, problem.degrees, problem.weights, problem.held, strict=True
    ):
        powers = Space(1).vandermonde((re + 1j * im[:, None]).ravel(), n)
        reach = powers @ (problem.basis.power_matrix(n) * np.where(held, 0, 1 / weights)).astype(
            float
        )
        squares += np.abs(powers @ f.astype(complex)) ** 2 / (
            (np.abs(reach) ** 2).sum(axis=1) + 1e-300
        )
    logs = np.log10(squares + 1e-300).reshape(_GRID, _GRID) / 2
    filled = ax.contourf(re, im, np.maximum(logs, logs.max() - 16), 24)
    ax.figure.colorbar(filled, ax=ax, label=r"$\log_{10}$ distance", format="%.1f")
    for i, each in enumerate(roots):
        ax.plot(
            each.real,
            each.imag,
            _MARKERS[i % 8],
            color="white",
            markeredgecolor="black",
            markersize=4,
            label=f"roots of input {i}",
        )
    ax.set(xlabel="real part", ylabel="imaginary part", xlim=window[:2], ylim=window[2:])
    if 0.5 < np.ptp(re) / np.ptp(im) < 2:
        ax.set_aspect("equal")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(roots), frameon=False)
    return ax


def plot_structure(matrix: Any, ax: Any = None) -> Any:
    """A matrix's pattern: equal entries share a colour, and zeros are blank.

    >>> from sympy_agcd import sylvester_matrix
    >>> from sympy_agcd.plots import plot_structure
    >>> plot_structure(sylvester_matrix([1, -6, 5], [2, -6.3, 5.72])).get_xlabel()
    'column'
    """
    entries, ax = read_matrix(matrix)[0], _axes(ax)
    labels: dict[Any, int] = {}
    colours = [labels.setdefault(z, len(labels)) % 20 if z else np.nan for z in entries.T.flat]
    ax.imshow(
        np.reshape(colours, entries.shape[::-1]).T,
        cmap="tab20",
        vmin=-0.5,
        vmax=19.5,
        interpolation="nearest",
    )
    ax.set(xlabel="column", ylabel="row")
    _whole_ticks(ax)
    ax.yaxis.get_major_locator().set_params(integer=True)
    return ax
