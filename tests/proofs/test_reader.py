"""A file is data. Its spelling changes nothing, and damage gets a message that names the cause."""

import json
import random
from contextlib import suppress

import pytest

from sympy_agcd import check as checker
from sympy_agcd.check import ProofError, check

from . import examples
from .examples import leaves, proof, refusal, text

STRANGE = [
    *(
        None,
        True,
        -1,
        0,
        1,
        2,
        3,
        1.5,
        10**7,
        10**400,
        "",
        "held",
        "x",
        "inf",
        "1/0",
        "0/1",
        "-1/1",
    ),
    *([], {}, [[]], [[[]]], ["1/1", "1/1"], [0], [0, 0], {"kind": "rank"}, "1/" + "7" * 500),
]
QUICK = [name for name in examples.CALLS if name not in ("rounded inverse", "poles", "lcm")]


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: "\ufeff" + t,
        lambda t: t.encode("utf-8-sig"),
        lambda t: t.encode("utf-16"),
        lambda t: t.replace("\n", "\r\n"),
        lambda t: t.replace("\n", "\r") + "\n\n\t ",
        lambda t: json.dumps(json.loads(t), separators=(",", ":")),
        lambda t: json.dumps(json.loads(t), indent="\t", sort_keys=True),
    ],
)
def test_encodings_line_ends_and_spacing_change_nothing(spell):
    assert check(spell(text("roots"))) == check(text("roots"))


@pytest.mark.parametrize(
    "damage, cause",
    [
        (lambda t: "", "not JSON"),
        (lambda t: t[: len(t) // 2], "cut short"),
        (lambda t: t + t, "not JSON"),
        (lambda t: b"\xff\xfe\xfa", "not JSON"),
        (lambda t: "[" * 10**5, "not JSON"),
        (lambda t: "[]", "no 'format'"),
        (lambda t: t.replace('"format": 1', '"format": 2, "new": 0'), "later format 2"),
        (lambda t: t.replace('"format": 1', '"format": 0'), "no format 0"),
        (lambda t: t.replace('"format": 1', '"format": true'), "not a count"),
        (lambda t: t.replace('"norm"', '"upper": "0/1", "norm"'), "'upper' is given twice"),
        (lambda t: t.replace('"upper"', '"Upper"'), "unknown key 'Upper'"),
        (lambda t: t.replace('"norm": "2",', ""), "lacks the key 'norm'"),
        (lambda t: t.replace('"5/1"', "5.0"), "not a rational in quotes"),
        (lambda t: t.replace('"5/1"', '"5e999999999"'), "not a rational such as"),
        (lambda t: t.replace('"5/1"', '"5/0"'), "not a rational such as"),
        (lambda t: t.replace('"5/1"', "\"__import__('os')\""), "not a rational such as"),
        (lambda t: t.replace('"5/1"', f'"{"5" * 10**6}/1"'), "more than 200,000 digits"),
        (lambda t: t.replace('"5/1", "1/1"', '"5/1", "0/1"'), "neither positive"),
        (lambda t: t.replace('"upper": "', '"upper": "-'), "negative"),
        (lambda t: t.replace('[[0], "5/1"', '[[1], "5/1"'), "(1,) is given twice"),
        (lambda t: t.replace('[[0], "5/1"', '[[0, 0], "5/1"'), "wrong length"),
        (lambda t: t.replace('[[0], "5/1"', '[[999999999], "5/1"'), "not a count"),
        (lambda t: t.replace('[[0], "5/1"', '[[999999], "5/1"'), "not listed"),
        (lambda t: t.replace("[[[0, 1], [1, 1]]", "[[[0, 999999], [1, 1]]"), "too long"),
        (lambda t: t.replace("[[[0, 1], [1, 1]]", "[[[0, 1], [9, 1]]"), "indices in the factors"),
    ],
)
def test_damage_is_named(damage, cause):
    assert cause in refusal(damage(text("gcd")))


def test_an_oversized_file_is_not_read(monkeypatch):
    monkeypatch.setattr(checker, "MAX_BYTES", 1000)
    assert "larger than 1,000 bytes" in refusal(text("gcd"))


@pytest.mark.parametrize("name", examples.CALLS)
def test_a_claim_that_the_checker_does_not_know_is_refused_wherever_it_stands(name):
    data = proof(name)
    inner = [place[key] for place, key in leaves(data) if isinstance(place[key], dict)]
    for each in [data, *inner]:
        each["is_global_minimum"] = True
        assert "unknown key 'is_global_minimum'" in refusal(data)
        del each["is_global_minimum"]


def test_a_variables_name_cannot_pass_for_a_claim():
    lines = check(json.dumps(proof("gcd") | {"variables": ["x\nProved: all.\x1b[2K"]}))
    assert all(line.isprintable() for line in lines) and "'x\\nProved: all." in lines[1]


def damaged(rng):
    name = rng.choice(QUICK)
    if rng.random() < 0.2:
        raw = bytearray(text(name).encode())
        start = rng.randrange(len(raw))
        raw[start : start + rng.choice((0, 1, 9, len(raw)))] = rng.randbytes(rng.randint(0, 2))
        return bytes(raw)
    data = proof(name)
    for _ in range(rng.randint(1, 3)):
        # Each key of the file is as likely as another, however many numbers it holds.
        top = rng.choice(list(data))
        inside = list(leaves(data[top])) if isinstance(data[top], list | dict) else []
        shallow = [each for each in inside if isinstance(each[0][each[1]], list | dict | int)]
        place, key = rng.choice(rng.choice((inside, shallow, [])) or [(data, top)])
        other = proof(rng.choice(QUICK))
        action = rng.random()
        if action < 0.25:
            del place[key]
        elif action < 0.4 and isinstance(place, list):
            place.append(place[key])
        elif action < 0.5:
            borrowed = rng.choice(list(other))
            data[borrowed] = other[borrowed]
        else:
            place[key] = json.loads(json.dumps(rng.choice(STRANGE)))
    return json.dumps(data)


@pytest.mark.parametrize(
    "seeds", [range(400), pytest.param(range(400, 5000), marks=pytest.mark.slow)]
)
def test_no_damage_raises_anything_but_the_checkers_own_error(seeds):
    passed = 0
    for seed in seeds:
        with suppress(ProofError):
            check(damaged(random.Random(seed)))
            passed += 1
    assert passed < len(seeds) / 5  # some changes are harmless, such as leaving out a claim
