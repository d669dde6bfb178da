"""How often, and how fast, the minimum is proved on clustered roots.

python -m tests.benchmarks.proofs [--quick] [--exhaustive]

With --exhaustive, each bound is also compared with an independent search.
"""

import sys
import warnings
from statistics import median

from sympy_agcd import ScalingWarning

from .. import cases, exhaustive
from ..certificates.clustered import ROUNDING_LEVEL, timed_proof


def main(count, compares):
    for k in range(9, 2, -1):
        proof = timed_proof(*cases.zeng_tolerances(), k)
        print(f"Zeng, degree {k}: lower / distance = {proof.ratio:.7f}, in {proof.seconds:.2f} s")
    proofs, false = [], []
    for seed in range(count):
        f, g, k = exhaustive.clustered_pair(seed)
        proof = timed_proof(f, g, k)
        if proof.distance > ROUNDING_LEVEL:
            proofs.append(proof)
            if proof.ratio < 0.99:
                print(f"seed {seed}: {proof.ratio:.3f} of {proof.distance:.1e}", flush=True)
        if compares and proof.lower > exhaustive.nearest_distance(f, g, k) + ROUNDING_LEVEL:
            false.append(seed)
    print(f"{len(proofs)} of {count} clustered pairs are above rounding level")
    print(f"lower is within 1%: {sum(each.ratio >= 0.99 for each in proofs)}")
    print(f"the minimum is proved: {sum(each.is_minimum for each in proofs)}")
    seconds, solves = [each.seconds for each in proofs], [each.solves for each in proofs]
    print(f"median proof: {median(seconds):.2f} s, {median(solves):.1f} times the solve")
    print(f"longest proof: {max(seconds):.1f} s")
    if compares:
        print(f"bounds above the exhaustive search's distance: {false or 'none'}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ScalingWarning)
    main(40 if "--quick" in sys.argv else 200, "--exhaustive" in sys.argv)
