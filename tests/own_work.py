"""What a result must show if the method that it names did the work."""

import pytest

NAMED = ["stln", "risvd", "ctls"]


def assert_own_work(result, method, rel=1e-6, history=None):
    """The method started away from the answer, never climbed, and ended at it."""
    assert result.method == method.replace("auto", "gauss-newton")
    history, distance = list(map(float, history or result.history)), float(result.distance)
    assert history[-1] == pytest.approx(distance, rel=rel, abs=0)
    if method in NAMED:
        assert result.status == "converged" and history[0] > history[-1]
        assert history == pytest.approx(sorted(history, reverse=True), rel=rel, abs=0)
