"""The checker refuses what is false. Each test knows the truth without the checker's help."""

import json
import random
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from sympy import Poly, oo
from sympy.abc import x

import sympy_agcd as agcd
from sympy_agcd._results.proofs.lower_bounds import LowerBounds, structure_of
from sympy_agcd._results.proofs.singular_values import with_room
from sympy_agcd._results.proofs.text import to_text

from ..certificates import witnesses
from . import examples
from .examples import leaves, proof, ratio, refusal, scaled

pytestmark = pytest.mark.filterwarnings("ignore::sympy_agcd.AgcdWarning")
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))]
SINGLE = [name for name in examples.CALLS if name != "parts"]
ROOTS = ["roots", "chebyshev roots", "bernstein roots", "dropped term"]
NOISY = [name for name in SINGLE if name not in (*ROOTS, "conjugates", "rounded inverse")]
BOUNDED = [n for n in NOISY if n not in ("jordan", "hankel", "state space", "transfer matrix")]


def distance(name):
    return Fraction(str(examples.result(name).distance.n(30)))


def moved(number, rng):
    """Far more than any of these examples' distances allow."""
    step = rng.choice((-1, 1)) * rng.randint(1000, 2000)
    real, *imag = number if isinstance(number, list) else [number]
    real = ratio(Fraction(real) * step + step)
    return [real, *imag] if imag else real


def without_other_claims(data):
    """So that only the upper bound can be the reason for a refusal."""
    others = "structure", "beyond", "witnesses", "enclosures"
    return {key: each for key, each in data.items() if key not in others} | {"lower": "0/1"}


def inflated(data, claim, bound):
    """The claim and all the witnesses now say that nothing is nearer than the bound."""
    claim["lower"] = ratio(bound)
    for witness in data.get("witnesses", ()):
        witness["distance"] = ratio(max(Fraction(witness["distance"]), bound))
    return data


@pytest.mark.parametrize("name", NOISY + ["parts"])
def test_an_upper_bound_just_below_the_answers_distance(name):
    assert "'upper'" in refusal(
        proof(name) | {"upper": ratio(distance(name) * (1 - Fraction(1, 10**9)))}
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", SINGLE)
def test_an_input_or_an_answer_that_was_moved_far(name, seed):
    rng = random.Random(seed)
    data = without_other_claims(proof(name))
    term = rng.choice(rng.choice(data["inputs"]))
    term[1] = moved(term[1], rng)
    assert refusal(data)

    data = without_other_claims(proof(name))
    if "factors" in data:
        term = rng.choice(rng.choice(data["factors"]))
        place, key = term, 1
    elif "product" in data:
        place = rng.choice(rng.choice(data["product"]))
        key = rng.randrange(len(place))
    elif "jordan form" in data:
        form = data["jordan form"]
        place, key = rng.choice([(rng.choice(form["blocks"]), 0), (rng.choice(form["basis"]), 0)])
    elif "kalman form" in data:
        place, key = rng.choice(data["kalman form"]["system"]), -1
    else:
        form = data["null vector"]
        place, key = rng.choice([(rng.choice(form["changes"]), 0), (form["vector"], 0)])
    place[key] = moved(place[key], rng)
    assert refusal(data)


@pytest.mark.parametrize("name", NOISY)
def test_weights_that_make_a_bound_false(name):
    def with_weights(data, change):
        for term in (term for each in data["inputs"] for term in each if term[2] != "held"):
            term[2] = change(term[2])
        return data

    assert refusal(with_weights(without_other_claims(proof(name)), lambda w: scaled(w, 1.001)))
    assert "held term" in refusal(with_weights(without_other_claims(proof(name)), lambda w: "held"))
    if lower := Fraction(proof(name)["lower"]):  # the answer then lies nearer than that
        assert refusal(
            with_weights(proof(name), lambda w: scaled(w, lower / distance(name) * 0.999))
        )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", BOUNDED)
def test_a_lower_bound_beyond_the_answer_whatever_its_witnesses_are(name, seed):
    rng, bound = random.Random(seed), distance(name) * Fraction(10001, 10000)
    assert Fraction(proof(name)["lower"]) > 0
    assert "'lower'" in refusal(proof(name) | {"lower": ratio(bound)})
    data = proof(name)
    own = [w for w in data.pop("witnesses", ()) if Fraction(w["distance"]) < bound]
    data |= {"lower": ratio(bound), "beyond": [], "witnesses": own}
    for witness in own:
        witness["distance"] = ratio(bound)
    assert refusal(data)
    numbers = [
        (place, key)
        for place, key in leaves(own)
        if "/" in str(place[key])[:400] and isinstance(place[key], str)
    ]
    for place, key in rng.sample(numbers, min(len(numbers), 4)):
        if key != "distance":
            place[key] = scaled(place[key], rng.choice((0, -1, 2, 1000, Fraction(1, 1000))))
            assert refusal(data)


@pytest.mark.parametrize("name", [name for name in BOUNDED if name != "quotient"])
def test_a_bound_on_more_structure_is_not_one_on_the_answers(name):
    data = proof(name)
    claim = max(data["beyond"], key=lambda each: Fraction(each["lower"]))
    assert Fraction(claim["lower"]) > distance(name)
    for each in [claim, *data.get("witnesses", ())]:
        if each["structure"] == claim["structure"] and each is not claim:
            each["structure"] = data["structure"]
    claim["structure"] = data["structure"]
    assert refusal(data)


def member_distance(planting, norm):
    changes = []
    for f, member in zip(planting.inputs, planting.members, strict=True):
        change = Poly(f.as_expr() - (member.as_expr() if member else 0), *f.gens)
        changes += [abs(float(part)) for c in change.coeffs() for part in c.as_real_imag()]
    return Fraction(np.linalg.norm(changes, np.inf if norm == oo else norm))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", witnesses.KINDS)
@pytest.mark.parametrize("plant", witnesses.IN_ANY_VARIABLES + witnesses.IN_ONE_VARIABLE)
def test_a_lower_bound_beyond_a_planted_neighbour_of_any_degree(plant, kind, seed):
    rng, norm = np.random.default_rng([seed, len(plant.__name__)]), (2, 1, oo)[seed // 2 % 3]
    is_plane = plant is witnesses.factor or (seed % 2 and plant in witnesses.IN_ANY_VARIABLES)
    planting = witnesses.Planting(rng, kind, 1 + is_plane, is_complex=seed % 3 == 1)
    result, claim = plant(planting, {"weights": "absolute", "tol": 0, "norm": norm})
    problem = result.certificate._statement.answer.problem.on(None)
    structure, bound = structure_of(claim, problem), member_distance(planting, norm)
    with agcd.limits(max_proof_work=1):
        bounds = LowerBounds(problem, 53)
        honest = with_room(bounds.least(fmpq(1), **structure))
        data = without_other_claims(json.loads(result.certificate.to_json()))
    claimed = {"structure": structure, "lower": honest, "witnesses": bounds.witnesses}
    data |= json.loads(to_text(claimed))
    assert refusal(data) is None
    assert refusal(data | {"lower": ratio(bound * Fraction(1001, 1000))})
    assert refusal(inflated(data, data, bound * Fraction(1001, 1000)))


def test_extra_rows_and_narrow_multipliers_prove_nothing():
    """Either would make a matrix regular that the structure makes singular."""
    data = proof("factors")
    witness = next(w for w in data["witnesses"] if w["structure"] == data["structure"])
    width = len(witness["singular value"]["columns"])
    rows = [["4/1" if i == j else "0/1" for j in range(width)] for i in range(width)]
    witness["singular value"]["extra rows"] = rows
    data["witnesses"], data["beyond"] = [witness], []
    assert "extra rows" in refusal(inflated(data, data, Fraction(1)))
    witness["structure"] = data["structure"] = {"kind": "factors", "level": 99}  # as zero has
    assert "extra rows" in refusal(inflated(data, data, Fraction(1000)))

    data = proof("gcd")
    witness, data["beyond"] = data["witnesses"][0], []
    data["witnesses"], numbers = [witness], witness["semidefinite"]
    for key in ("left", "right"):  # the last direction is far from the null vector
        numbers[key] = [row[-1:] for row in numbers[key]]
    numbers["skews"] = [[[]]] * len(numbers["skews"])
    data["lower"] = witness["distance"] = "1/40"
    assert "square" in refusal(data)


def test_a_real_minimum_is_no_bound_on_complex_changes():
    f, g = x**2 + 1, x + 0.1
    data = json.loads(agcd.approx_gcd(f, g, degree=1, weights="absolute").certificate.to_json())
    nearer = agcd.approx_gcd(f, g, degree=1, weights="absolute", field="complex")
    assert nearer.distance < Fraction(data["lower"]) and refusal(data | {"field": "complex"})
    assert "real field" in refusal(json.loads(nearer.certificate.to_json()) | {"field": "real"})


@pytest.mark.parametrize(
    "name, changes",
    [
        ("gcd", {"norm": "1"}),
        ("gcd", {"norm": "inf"}),
        ("gcd", {"basis": "chebyshev"}),
        ("gcd", {"blur": "1/1000", "lower": "0/1"}),
        ("gcd", {"blur": "1/1000", "upper": "1/1"}),
        ("gcd", {"blur": "1/1", "lower": "0/1", "beyond": []}),
        ("gcd", {"products": [[[0, 2], [1, 1]], [[0, 1], [2, 1]]]}),
        ("gcd", {"products": [[[0, 1], [2, 1]], [[0, 1], [1, 1]]]}),
        ("gcd", {"products": [[[0, 1], [1, 1]]]}),
        ("gcd", {"structure": {"kind": "common factor", "level": 0}}),
        ("gcd", {"structure": {"kind": "repetition", "level": 0}}),
        ("singular", {"structure": {"kind": "common factor", "level": 1}}),
        ("lcm", {"structure": {"kind": "multiple", "level": 4}}),
        ("chebyshev roots", {"interval": ["2/1", "6/1"]}),
        ("parts", {"lower": "1/1"}),
        ("hankel", {"lower": "1/100"}),
        ("rank", {"structure": {"kind": "rank", "level": 3}}),
    ],
)
def test_another_question_with_the_same_answer(name, changes):
    assert refusal(proof(name) | changes)


@pytest.mark.parametrize("step", [Fraction(1, 10**30), Fraction(-1, 10**30)])
def test_constraints_that_the_answer_misses(step):
    for place in range(2):
        data = proof("constraints")
        terms, relation, value = data["constraints"][place]
        data["constraints"][place][2] = ratio(Fraction(value) + (step if relation == "=" else -1))
        assert "constraint" in refusal(data)
    data = proof("constraints")
    data["constraints"][0][2] = [data["constraints"][0][2], ratio(step)]
    assert "constraint" in refusal(data)
    assert "held term" in refusal(proof("conjugates") | {"violation": "0/1"})


def test_a_divisor_that_is_none():
    def changed(change):
        data = without_other_claims(proof("divisor"))
        change(data["divisor"], data["divisor"]["pieces"][0])
        return refusal(data)

    def loosely(divisor, piece, **changes):
        divisor["radius"] = "100/1"
        piece.update(changes)

    assert changed(lambda divisor, piece: None) is None
    assert "'radius'" in changed(lambda divisor, _: divisor.update(radius="1/1" + "0" * 20))
    assert changed(lambda d, p: loosely(d, p, coefficients=["2/1", *p["coefficients"][1:]]))
    assert "apart" in changed(
        lambda d, p: loosely(d, p, roots=[p["roots"][j] for j in p["taken"]] * 2)
    )
    assert "apart" in changed(lambda d, p: loosely(d, p, roots=p["roots"][:2], taken=[0, 1]))
    assert "real field" in changed(lambda d, p: loosely(d, p, taken=[0, 2]))

    # Near the roots of the fixed input lies a factor that is nearer to the other one.
    data = without_other_claims(proof("divisor"))
    piece, data["divisor"]["radius"] = data["divisor"]["pieces"][0], "1/1"
    data["upper"] = ratio(distance("divisor") * Fraction(9999, 10000))
    for factor in ("0.999", "1.001"):
        roots = [
            [scaled(re, factor), im] for re, im in proof("divisor")["divisor"]["pieces"][0]["roots"]
        ]
        piece["roots"] = roots
        assert "'upper'" in refusal(data)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ROOTS)
def test_discs_that_do_not_hold_their_roots(name, seed):
    rng = random.Random(seed)

    def changed(change):
        data = proof(name)
        change(data["enclosures"], rng.choice(data["enclosures"]["discs"]))
        return refusal(data)

    def far(claim, disc):
        disc[0] = moved(disc[0], rng)

    def far_with_roots(claim, disc):
        claim["discs"], claim["roots"] = [disc], [moved(disc[0], rng)] * disc[2]
        disc[0] = claim["roots"][0]

    # The bars move each root by at least a third of its radius.
    assert "circle" in changed(lambda claim, _: claim.update(bars=scaled(claim["bars"], 30)))
    assert "circle" in changed(lambda claim, _: claim.update(slack=["1000/1"]))
    assert changed(lambda _, disc: disc.__setitem__(1, scaled(disc[1], Fraction(1, 5))))
    assert "count" in changed(lambda _, disc: disc.__setitem__(2, disc[2] + rng.choice((-1, 1))))
    assert "meet" in changed(lambda claim, disc: claim["discs"].append(disc))
    assert changed(far) and "circle" in changed(far_with_roots)
    assert changed(
        lambda claim, _: claim.update(bars=scaled(claim["bars"], 30), leading="1000000/1")
    )


def test_a_matrix_with_more_structure_than_it_has():
    data = proof("jordan")
    ((value, _),) = data["jordan form"]["blocks"]
    for blocks in ([[value, 1], [value, 1]], [[value, 2], ["7/1", 0]], [[value, 1]]):
        data["jordan form"]["blocks"] = blocks
        assert refusal(data)
    zeros = [["0/1"] * 2] * 2
    for form in (
        {"basis": zeros},
        {"inverse": zeros},
        {"inverse": scaled(proof("jordan")["jordan form"]["inverse"], 0.5)},
    ):
        data = proof("jordan") | {"upper": ratio(distance("jordan") * Fraction(3, 4))}
        data["jordan form"] |= form
        assert refusal(data)
    data = without_other_claims(proof("rank"))
    left, right = data["product"]
    assert refusal(data | {"product": [[row[:1] for row in left], right[:1]]})
    assert refusal(data | {"product": [left, right[:1]]})
    data = proof("hankel")
    for form in ({"residual": "0/1"}, {"vector": ["0/1", "0/1"]}):
        assert "residual" in refusal(data | {"null vector": data["null vector"] | form})


def test_a_system_of_lower_order_than_it_has():
    assert examples.result("state space").order == examples.result("transfer matrix").order == 1
    data = proof("state space")
    form = data["kalman form"]
    for labels in ([0, 0], [2, 2], [0, 2], [2, 0], form["labels"][::-1], [0]):
        assert "Kalman" in refusal(data | {"kalman form": form | {"labels": labels}})
    data = proof("transfer matrix")
    system = data["realization"]["system"]
    without_state = {"order": 0, "system": [row[1:] for row in system[1:]]}
    assert "does not give" in refusal(data | {"realization": without_state})
    assert "no fraction" in refusal(data | {"realization": {"order": 1, "system": system[:2]}})
    inputs = [[term[:2] for term in each] for each in data["inputs"]]  # these have a higher order
    assert "does not give" in refusal(data | {"factors": inputs})
    assert "does not give" in refusal(data | {"factors": [[]] * 8, "upper": "1000000000000/1"})
    assert "powers" in refusal(data | {"basis": "chebyshev"})


def with_witness(name, **changes):
    data = proof(name)
    data["witnesses"][0] |= changes
    return data


def with_part(name, key, **changes):
    return proof(name) | {key: proof(name)[key] | changes}


@pytest.mark.parametrize(
    "file, cause",
    [
        (lambda: proof("gcd") | {"interval": ["0/1", "2/1"]}, "interval"),
        (lambda: proof("terms") | {"basis": "bernstein"}, "lacks terms"),
        (lambda: proof("gcd") | {"products": [[[0, 0], [1, 1]], []]}, "power of 0"),
        (lambda: proof("gcd") | {"constraints": [[[[0, [7], "1/1"]], "=", "0/1"]]}, "not listed"),
        (lambda: proof("components") | {"factors": [[[[99], "1/1"]]] * 9}, "too long"),
        (lambda: with_part("divisor", "divisor", exact=[0, 5]), "no meaning"),
        (lambda: proof("divisor") | {"products": [[[0, 1], [1, 1]], [[2, 1], [0, 1]]]}, "multiple"),
        (
            lambda: with_witness("singular", units={"inputs": ["1/1"], "variables": ["2/1"]}),
            "powers",
        ),
        (lambda: with_witness("gcd", structure={"kind": "poles", "level": 1}), "No matrix"),
        (lambda: with_witness("gcd", structure={"kind": "rank", "level": 1}), "not one of"),
        (
            lambda: with_witness(
                "factors", semidefinite=proof("gcd")["witnesses"][0]["semidefinite"]
            ),
            "one of the two",
        ),
        (lambda: with_part("gcd", "structure", multiplicity=0), "multiplicity"),
        (lambda: with_part("poles", "structure", multiplicity=2), "multiplicity"),
        (lambda: with_part("quotient", "structure", level=1), "level 0"),
        (lambda: with_part("lcm", "structure", kind="poles"), "two inputs"),
        (lambda: proof("rank") | {"shape": [9, 1]}, "outside"),
        (lambda: proof("rank") | {"shape": [10**6, 10**6]}, "all its entries"),
        (lambda: proof("jordan") | {"product": [[], []]}, "one answer"),
        (lambda: proof("parts") | {"parts": [proof("gcd")] * 2}, "wrong form"),
    ],
)
def test_what_the_proofs_do_not_cover_is_refused(file, cause):
    assert cause in refusal(file())
