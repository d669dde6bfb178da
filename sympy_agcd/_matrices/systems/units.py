"""Units for the states, inputs, outputs and time in which a system's entries can be compared.

The system is balanced as a whole. Balancing A alone can leave a state almost cut off from the
inputs or the outputs, and so almost hidden.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, lstsq
from scipy.sparse import coo_array

from ..._arithmetic.arrays import Array, Rounded
from ..dense import log_sizes, shifted
from .response import distortion, frequencies
from .system import Splitting, System, in_doubles

_PASSES = 3  # of balancing the states, between which the inputs and outputs are scaled anew
_RANGE = 400  # binary orders; smaller entries do not count in a norm


@dataclass(frozen=True, eq=False)
class Units:
    """Entry (i, j) times 2**(rows[i] + columns[j]) is balanced.

    Then A, each column of B and each row of C has a largest entry of about 1.
    """

    rows: Array
    columns: Array
    order: int
    is_dust: Array  # the entries that are negligible both as written and in these units

    @property
    def exponents(self) -> Array:
        return self.rows[:, None] + self.columns

    @property
    def time(self) -> int:
        """Balanced poles are the true ones times 2**time."""
        return int(self.rows[0] + self.columns[0]) if self.order else 0

    def balanced(self, system: System) -> System:
        return System(shifted(system.matrix, self.exponents), self.order)

    def outward(self, splitting: Splitting) -> Splitting:
        """A change of the balanced coordinates, as one of the system's own."""
        own = self.columns[: self.order]
        return Splitting(splitting.labels, shifted(splitting.shear, own[:, None] - own))


def _peaks(logs: Rounded, axis: int | None = None) -> Array:
    found = logs.max(axis=axis, initial=-np.inf)
    return np.where(np.isfinite(found), found, 0)


def _written_peaks(logs: Rounded, n: int) -> Rounded:
    """What stands beside each entry: its column of B, its row of C, or in A the less of both."""
    peaks, A = np.full(logs.shape, np.inf), logs[:n, :n]
    peaks[:n, :n], peaks[:n, n:] = (
        np.minimum(_peaks(A, 1)[:, None], _peaks(A, 0)),
        _peaks(logs[:n, n:], 0),
    )
    peaks[n:, :n] = _peaks(logs[n:, :n], 1)[:, None]
    return peaks


def _least_squares_units(logs: Rounded, n: int) -> tuple[Rounded, Rounded]:
    """The units that bring the entries' logarithms nearest to zero, whatever they were written in.

    The unknowns are one per row, and one per input, and the unit of time.
    """
    height, width = logs.shape
    i, j = np.isfinite(logs).nonzero()
    is_state, count = j < n, np.arange(len(i))
    places = [i, np.where(is_state, j, height + j - n), np.full(len(i), height + width - n)]
    values = np.concatenate([np.ones(len(i)), np.where(is_state, -1, 1), is_state])
    shape = len(i), height + width - n + 1
    design = coo_array((values, (np.tile(count, 3), np.concatenate(places))), shape).tocsr()
    found = lstsq((design.T @ design).toarray(), -(design.T @ logs[i, j]), cond=1e-11)[0]
    found = np.round(found)
    return found[:height], np.append(found[-1] - found[:n], found[height:-1])


def _balanced(logs: Rounded, n: int) -> tuple[Array, Array]:
    """Least squares give a start, and LAPACK then evens out the norms of rows and columns."""
    logs = logs.copy()
    logs[n:, n:] = -np.inf
    rows, columns = _least_squares_units(logs, n)
    for remaining in range(_PASSES, -1, -1):
        time = np.round(_peaks((logs + rows[:, None] + columns)[:n, :n]))
        rows[:n] -= time
        columns[n:] -= np.round(_peaks((logs + rows[:, None] + columns)[:n, n:], 0))
        rows[n:] -= np.round(_peaks((logs + rows[:, None] + columns)[n:, :n], 1))
        if remaining:
            sizes = np.exp2(np.maximum(logs + rows[:, None] + columns, -_RANGE)) * np.isfinite(logs)
            A, B, C, _ = System(sizes, n).parts
            loop = np.block([[A, B.max(axis=1)[:, None]], [C.max(axis=0, initial=0), 0]])
            np.fill_diagonal(loop, 0)
            scales = np.log2(lapack.dgebal(loop, scale=1, permute=0)[3][:n])
            rows[:n] -= scales
            columns[:n] += scales
    return rows.astype(int), columns.astype(int)


def _heaviest_loops(logs: Rounded, n: int) -> Rounded:
    """For each balanced entry, the largest product along a closed path through it, as a log.

    The outputs lead back to the inputs. Such a product does not depend on the states' units.
    """
    node = np.minimum(np.arange(max(logs.shape)), n)
    rows, columns = node[: logs.shape[0]], node[: logs.shape[1]]
    paths = np.full((n + 1, n + 1), -np.inf)
    np.maximum.at(paths, (rows[:, None], columns), np.minimum(logs, 0))
    np.fill_diagonal(paths, 0)
    for k in range(n + 1):  # Floyd and Warshall
        paths = np.maximum(paths, paths[:, k, None] + paths[k])
    return logs + paths[np.ix_(columns, rows)].T


def _matters(system: System, units: Units, negligible: float) -> bool:
    """Whether the response needs the supposed dust, as it needs a slow state's small input."""
    whole = System(in_doubles(units.balanced(system).matrix), system.order)
    points = frequencies(np.linalg.eigvals(whole.parts[0]), units.time, None)
    errors = np.abs(whole.matrix) * ~units.is_dust * 2.0**negligible
    return distortion(whole, -whole.matrix * units.is_dust, errors, points).share > 2 ** (
        negligible / 2
    )


def units_of(
    system: System, negligible: float = -np.inf, is_inexact: Array | bool = False
) -> Units:
    """An inexact entry is dust if it is below 2**negligible, as written and in every loop."""
    logs, n = log_sizes(system.matrix), system.order
    plain = Units(*_balanced(logs, n), n, logs > np.inf)
    is_dust = is_inexact & np.isfinite(logs) & (logs < _written_peaks(logs, n) + negligible)
    if is_dust.any():
        is_dust &= _heaviest_loops(logs + plain.exponents, n) < negligible
    if not is_dust.any():
        return plain
    rows, columns = _balanced(np.where(is_dust, -np.inf, logs), n)
    units = Units(
        rows, columns, n, is_dust & (logs + rows[:, None] + columns < negligible + _PASSES)
    )
    return plain if _matters(system, units, negligible) else units
