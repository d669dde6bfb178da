"""Closed loops formed with python-control's own arithmetic, which cancels nothing."""

import control
import numpy as np

LARGEST_ORDER = 12


def _roots(random, count):
    """Stable, over three decades. A fifth of the real ones are repeated."""
    roots = []
    while len(roots) < count:
        size, has_room = 10 ** random.uniform(-1, 2), count - len(roots) > 1
        if has_room and random.random() < 0.4:
            z = -size * np.exp(1j * random.uniform(0.1, 1.5))
            roots += [z, z.conjugate()]
        else:
            roots += [-size] * (2 if has_room and random.random() < 0.2 else 1)
    return roots


def _system(random, order, zeros, integrator=False):
    top = np.poly(_roots(random, zeros))
    bottom = np.poly(_roots(random, order - integrator) + [0] * integrator)
    gain = (
        10 ** random.uniform(-1, 1)
        * np.polyval(np.abs(bottom), 1)
        / np.polyval(np.atleast_1d(top), 1)
    )
    return control.tf(gain * np.real(top), np.real(bottom))


def closed_loop(seed):
    """A loop of order up to 12 as it is written, and its minimal order."""
    random = np.random.default_rng(seed)
    while True:
        n, m = int(random.integers(1, 6)), int(random.integers(1, 4))
        plant = _system(random, n, int(random.integers(0, n)))
        controller = _system(random, m, int(random.integers(0, m + 1)), random.random() < 0.5)
        gain = plant * controller
        system = [
            gain / (1 + gain),
            plant / (1 + gain),
            controller / (1 + gain),
            1 - gain / (1 + gain),
            plant * control.feedback(controller, plant),
        ][random.integers(5)]
        if len(system.den[0][0]) - 1 <= LARGEST_ORDER:
            return system, n + m


def response_error(reduced, system):
    """The largest change in the frequency response, relative to the response there."""
    points = 1j * np.logspace(-3, 4, 141)
    size = np.abs(system(points))
    return float((np.abs(reduced(points) - system(points)) / (size + 1e-6 * size.max())).max())
