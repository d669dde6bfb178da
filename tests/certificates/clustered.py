"""One proof of a minimum, with its cost, for the tests and the benchmark."""

from dataclasses import dataclass
from time import process_time

from sympy_agcd import approx_gcd

ROUNDING_LEVEL = 2e-15  # a relative distance that rounding the factors can cause by itself


@dataclass
class Proof:
    distance: float
    lower: float
    is_minimum: bool
    seconds: float
    solves: float  # its time over that of the search

    @property
    def ratio(self):
        return self.lower / self.distance


def timed_proof(f, g, k, **options):
    start = process_time()
    result = approx_gcd(f, g, degree=k, weights="relative", **options)
    solved = process_time()
    lower, seconds = float(result.certificate.lower), process_time() - solved
    is_minimum = bool(result.certificate.is_global_minimum)
    return Proof(float(result.distance), lower, is_minimum, seconds, seconds / (solved - start))
