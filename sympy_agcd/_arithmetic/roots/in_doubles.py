"""All the roots of a polynomial in doubles, as starts. Nothing here is proved."""

import numpy as np

from ..arrays import Rounded
from .aberth import LAPACK_DEGREE, approximate_roots


def roots_in_doubles(f: Rounded) -> Rounded:
    """The complex roots of f, lowest power first, without those that zero leading terms lose.

    A real polynomial's roots pair up exactly. In a cluster the eigenvalues of the companion matrix
    have an accurate mean, which Aberth's points lack, so those are taken only when well apart.
    Raises `LinAlgError` if a coefficient over the leading one is not finite.
    """
    if len(f) > LAPACK_DEGREE and f[0] and f[-1] and np.isfinite(f).all():
        _, apart = approximate_roots(f)
        if apart is not None:
            return apart.astype(complex)
    return np.roots(f[::-1]).astype(complex)
