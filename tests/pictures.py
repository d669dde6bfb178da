"""Seeded pictures under several blurs, as polynomials whose GCD is the picture."""

from dataclasses import dataclass

import numpy as np
from sympy import CC, RR, Poly

from .planted import GENS, multiply


def _drawn(random, shape):
    """Flat discs on a smooth ramp: most of its energy is at low frequencies, as in a photograph."""
    axes = np.indices(shape).T / shape
    picture = 0.2 + axes @ random.uniform(0, 0.3, len(shape))
    for centre in random.random((6, len(shape))):
        is_inside = np.linalg.norm(axes - centre, axis=-1) < random.uniform(0.05, 0.3)
        picture = np.where(is_inside, random.uniform(0.1, 1), picture)
    return picture.T


def _bell(random, shape):
    """A tilted Gaussian. It is symmetric, so two such blurs have common zeros on the torus."""
    axes = (np.indices(shape).T / (np.array(shape) - 1) - 0.5) * 2
    tilt = np.eye(len(shape)) + random.uniform(-0.4, 0.4, (len(shape),) * 2)
    return np.exp(-np.sum((axes @ tilt) ** 2, axis=-1)).T


def _disc(random, shape):
    axes = (np.indices(shape).T / (np.array(shape) - 1) - 0.5) * 2
    return random.uniform(0.2, 1, shape) * (np.linalg.norm(axes, axis=-1) < 1.1).T


KINDS = {
    "random": lambda random, shape: random.random(shape),
    "complex": lambda random, shape: random.random(shape) + 1j * random.random(shape),
    "drawn": _drawn,
    "bell": _bell,
    "disc": _disc,
}


@dataclass
class Blurred:
    picture: np.ndarray
    polys: list
    relative: float  # the distance to the exact products, with relative weights

    def error(self, gcd):
        """The largest error in a pixel, at the best scale, relative to the brightest."""
        found = np.zeros(self.picture.shape, dtype=complex)
        for monomial, coefficient in gcd.as_dict(native=True).items():
            found[monomial] = complex(coefficient if gcd.domain.is_CC else float(coefficient))
        found *= np.vdot(found, self.picture) / np.vdot(found, found)
        return np.abs(found - self.picture).max() / np.abs(self.picture).max()


def as_poly(array):
    """From the domain's own elements: SymPy takes a millisecond to convert each Python float."""
    domain = CC if np.iscomplexobj(array) else RR
    terms = {m: domain.dtype(value.item()) for m, value in np.ndenumerate(array) if value}
    return Poly.from_dict(terms, *GENS[: array.ndim], domain=domain)


def photographed(random, picture, blurs, noise):
    """Each photograph's non-zero pixels move by `noise` times its norm."""
    photos = [multiply(picture, blur) for blur in blurs]
    moves = [random.standard_normal(photo.shape) * (photo != 0) for photo in photos]
    noisy = [
        photo + move * noise * np.linalg.norm(photo) / np.linalg.norm(move)
        for photo, move in zip(photos, moves, strict=True)
    ]
    return Blurred(picture, list(map(as_poly, noisy)), noise * len(blurs) ** 0.5)


def blurred(seed, shape, blur_shape, picture="drawn", blur="random", noise=1e-8, count=2):
    random = np.random.default_rng(seed)
    blurs = [KINDS[blur](random, blur_shape) for _ in range(count)]
    return photographed(random, KINDS[picture](random, shape), blurs, noise)
