"""What is proved about a minimal realization, and that it can be stored."""

import pickle
from dataclasses import replace
from pathlib import Path

import control
import numpy as np
import pytest
import sympy
from flint import fmpq
from sympy import Matrix, Rational
from sympy.abc import s

from sympy_agcd import approx_minreal

from .planted import in_kalman_form, parts_of, rotated

STATES = rotated(np.random.default_rng(0), in_kalman_form(np.random.default_rng(1), 2, 1, 1, 1, 2))
FRACTIONS = Matrix([[1, 2], [3, 6.000001]]) / (s + np.pi) + Matrix([[1 / (s + np.e), 0], [0, 0]])
CALLS = [
    lambda: approx_minreal(control.ss(*STATES, 0.5, inputs=["u"])),
    lambda: approx_minreal(FRACTIONS, tol=1e-5),
    lambda: approx_minreal(Matrix([[2 / (s + 0.5), 1], [1 / s, 0]])),
]


def exact(matrix):
    return Matrix(matrix).applyfunc(Rational)


def least_order(A, B, C, D):
    """The rank of the Hankel matrix, in rationals."""
    terms = [C * A**k * B for k in range(2 * A.rows)]
    hankel = sympy.BlockMatrix([terms[i : i + A.rows] for i in range(A.rows)]).as_explicit()
    return hankel.to_DM().to_field().rank()


def test_the_neighbour_in_state_space_has_exactly_the_order_and_the_distance():
    result = approx_minreal(tuple(map(Matrix, STATES)), tol=1e-9, weights="absolute").exact()
    given = list(map(exact, STATES))
    assert (least_order(*given), least_order(*result.nearby), result.order) == (4, 2, 2)
    squares = sum(z**2 for near, own in zip(result.nearby, given, strict=True) for z in near - own)
    assert 0.999 * result.certificate.upper**2 < squares <= result.certificate.upper**2
    (A, B, C, _), (a, b, c, _) = result.nearby, result.value
    assert all(C * A**k * B == c * a**k * b for k in range(6))


def test_the_neighbour_of_a_transfer_matrix_is_exactly_the_values_response():
    result = CALLS[1]().exact()
    A, B, C, D = parts_of(result.value)
    for z in 1, 5, Rational(-1, 3):
        assert C * (z * sympy.eye(2) - A).inv() * B + D == result.nearby[0].subs(s, z)
    assert least_order(A, B, C, D) == 2 and 0 < result.distance < 1e-7


def with_witness(certificate, **changes):
    statement = certificate._statement
    return replace(
        certificate, _statement=replace(statement, witness=replace(statement.witness, **changes))
    )


def test_each_part_of_the_proof_is_checked():
    states, fractions = (call().certificate for call in CALLS[:2])
    for each in states, fractions:
        assert each.verify()
        assert not replace(each, upper=each.upper / 2).verify()
        assert not replace(each, residuals=tuple(r / 2 for r in each.residuals)).verify()
    loose = {"upper": 10**40, "residuals": (10**40,) * 4, "_distance": fmpq(10**40)}
    states, witness = replace(states, **loose), states._statement.witness
    labels, tiny = witness.splitting.labels, fmpq(1, 10**60)
    assert states.verify()
    coupled = replace(witness.form, matrix=witness.form.matrix + tiny)
    assert not with_witness(states, form=coupled).verify()
    full = replace(witness.splitting, shear=witness.splitting.shear + tiny)
    assert not with_witness(states, splitting=full).verify()
    all_kept = replace(witness.splitting, labels=0 * labels + 1, shear=0 * witness.splitting.shear)
    assert not with_witness(states, splitting=all_kept).verify()  # its order is lower than claimed
    bottoms = [q + tiny for q in fractions._statement.witness.bottoms]
    assert not with_witness(fractions, bottoms=bottoms).verify()


@pytest.mark.parametrize("place", range(len(CALLS)))
def test_results_can_be_stored(place):
    result = CALLS[place]()
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and str(copy) == str(result)
    stored = pickle.loads((Path(__file__).parents[1] / "format_4_systems.pickle").read_bytes())[
        place
    ]
    assert stored.certificate.verify() and type(stored.value) is type(result.value)
    assert stored.order == result.order and len(stored.nearby) == len(result.nearby)
    for name in "poles", "zeros":
        found, wanted = (list(map(complex, getattr(each, name))) for each in (stored, result))
        assert found == pytest.approx(wanted, rel=1e-6, abs=0)
