"""Files by hand, where the truth is known and one step of a proof stands between it and a lie."""

from fractions import Fraction

import numpy as np
import pytest

from sympy_agcd import check

from .examples import ratio, refusal


def polynomials(*inputs, **keys):
    """Rising coefficients with the weight 1. The answer is zero."""
    listed = [[[[j], ratio(c), "1/1"] for j, c in enumerate(f)] for f in inputs]
    question = {"format": 1, "variables": ["x"], "basis": "power", "field": "real", "norm": "2"}
    answer = {"factors": [[]], "products": [[[0, 1]]] * len(inputs), "upper": "100/1"}
    return question | {"inputs": listed, "lower": "0/1"} | answer | keys


def witness(structure, distance, rows, columns, extra=()):
    numbers = {"rows": ["1/1"] * rows, "columns": ["1/1"] * columns, "extra rows": list(extra)}
    return {"structure": structure, "distance": ratio(distance), "singular value": numbers}


def assert_proved_up_to(truth, file):
    """`file` claims the bound that it is given."""
    assert refusal(file(Fraction(truth) * Fraction(99, 100))) is None
    assert refusal(file(Fraction(truth) * Fraction(1001, 1000)))


@pytest.mark.parametrize("norm, truth", [("2", 2), ("inf", 1)])
def test_the_distance_of_a_matrix_to_zero(norm, truth):
    entries = [[[i, j], "1/1", "1/1"] for i in range(2) for j in range(2)]
    data = {"format": 1, "shape": [2, 2], "field": "real", "norm": norm, "inputs": [entries]}
    data |= {"upper": "2/1", "product": [[], []], "structure": {"kind": "rank", "level": 0}}

    def file(bound):
        found = witness(data["structure"], bound, 2, 2, [["4/1", "-4/1"]])
        return data | {"lower": ratio(bound), "witnesses": [found]}

    assert_proved_up_to(truth, file)


@pytest.mark.parametrize("kind, level", [("quotient", 0), ("multiple", 1), ("poles", 0)])
@pytest.mark.parametrize(
    "basis, inputs, truth",
    [
        ("power", ([5, 1], [1, "0.001"]), 0.001),
        ("bernstein", ([5, 9], [1, "1.001"]), 0.001 / 2**0.5),
    ],
)
def test_a_small_leading_term_ends_the_bound(kind, level, basis, inputs, truth):
    far = witness({"kind": "common factor", "level": 1}, "0.1", 2, 2)
    data = polynomials(*inputs, basis=basis, structure={"kind": kind, "level": level})
    assert_proved_up_to(truth, lambda bound: data | {"lower": ratio(bound), "witnesses": [far]})


@pytest.mark.parametrize(
    "kind, most", [("common factor", 2), ("repetition", 1), ("factors", 2), ("components", 1)]
)
def test_only_zero_has_more_than_the_degree_allows(kind, most):
    def file(bound, level=most + 1):
        return polynomials([1, 2, 2], structure={"kind": kind, "level": level}, lower=ratio(bound))

    assert_proved_up_to(3, file)
    assert refusal(file(2, most))


@pytest.mark.parametrize("level, truth", [(1, 3), (2, 5)])
def test_the_smallest_terms_go_first(level, truth):
    data = polynomials([4, 0, -3], structure={"kind": "terms", "level": level})
    assert_proved_up_to(truth, lambda bound: data | {"lower": ratio(bound)})


def test_two_changes_to_one_entry_add_up():
    """The entry a + b is 2, and vanishes at the distance sqrt(2)."""
    matrix, values = {(0, 0, "a"): 1, (0, 0, "b"): 1}, {"a": 1, "b": 1}
    numbers = {"rows": [1], "columns": [1], "extra rows": []}
    for distance, holds in (("1.41", True), ("1.415", False)):
        scales = dict.fromkeys(values, Fraction(distance))
        assert check.singular_value_exceeds(matrix, values, scales, numbers) is holds


@pytest.mark.parametrize("seed", range(10))
def test_cholesky_in_integers_decides_at_the_least_eigenvalue(seed):
    rng = np.random.default_rng(seed)
    a = rng.integers(-(10**9), 10**9, (5, 4)).astype(object) * 10 ** rng.integers(0, 9, 4)
    singular = np.array(check.integer_product(a.tolist(), a.T.tolist()))
    assert (singular == a @ a.T).all()
    shifted = singular + np.diag([10**6] * 5)
    assert check.eigenvalues_exceed(shifted.tolist(), 10**6 - 1)
    assert not check.eigenvalues_exceed(shifted.tolist(), 10**6)


@pytest.mark.parametrize(
    "keys, f, bars, root, centre, farthest",
    [
        ({}, [-1, 1], ["0.1", 0], 1, 1, 0.1),
        ({"field": "complex"}, [-1, 1], ["0.1", 0], 1, 1, 0.1 * 2**0.5),
        ({}, [-1, 1], [0, "0.5"], 1, 1, 1),
        ({}, ["-0.9", 1], ["0.2", 0], "0.9", 0, 1.1),
        ({}, [-1, 1], [0, 0], "1.1", "1.1", 0.1),
        ({"basis": "chebyshev"}, [-1, 1], [0, "0.5"], 1, 1, 1),
        ({"basis": "bernstein"}, ["-0.5", 0, "0.5"], [0, "0.2", 0], "0.5", "0.5", 0.0963),
    ],
)
def test_a_disc_must_reach_as_far_as_its_root_can_move(keys, f, bars, root, centre, farthest):
    def file(radius):
        claim = {"norm": "inf", "bars": list(map(ratio, bars)), "leading": "1/1"}
        claim |= {"roots": [ratio(root)], "discs": [[ratio(centre), ratio(radius), 1]]}
        return polynomials(f, enclosures=claim, **keys)

    assert refusal(file(farthest * 1.2)) is None
    assert "circle" in refusal(file(farthest * 0.95))


def test_a_system_must_match_a_fraction_beyond_its_first_terms():
    """1 / (s + 1) and 1 / (s + 2) agree in the first order, but share no pole."""
    system = {"order": 1, "system": [["-1/1", "1/1", "1/1"], ["1/1", "0/1", "0/1"]]}
    for pole, holds in ((1, True), (2, False)):
        data = polynomials([1], [1, 1], [1], [pole, 1], upper="0/1", realization=system)
        data["factors"] = [[term[:2] for term in f] for f in data["inputs"]]
        data["products"] = [[[i, 1]] for i in range(4)]
        assert (refusal(data) is None) is holds
