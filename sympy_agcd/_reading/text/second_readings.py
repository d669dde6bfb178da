"""Text that fits the grammar, but may have been meant otherwise.

Where nobody could mean what the grammar makes of it, it is refused. Where somebody could, the
reading stands, and a warning gives both meanings.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from .tokens import IMAGINARY_UNITS, LETTER, MANTISSA, NUMBER, NUMBER_START, PI_NAMES, Token

_ENTRY = rf"[+-]?{NUMBER}[ij]?(?:[+-]{NUMBER}[ij])?"
_TIMES_TEN = rf"{NUMBER_START}(?P<number>{MANTISSA})\s*"

# Each entry is a pattern and a sentence, in which {0} is the text that matched.
_MISREADINGS = (
    (
        rf"^\s*[\[{{]\s*{_ENTRY}(?:(?:\s*[,;]\s*|\s+){_ENTRY})+\s*[\]}}][ ;]*$",
        "it is a list of coefficients. Write the powers out, as in x^2 - 3x - 2, or pass a Python "
        "list in place of the text.",
    ),
    (
        rf"(?P<name>{LETTER})\[(?P<index>[0-9]+)\]",
        "{0} looks like an index. Write {name}{index} for a variable, or {name}*{index}.",
    ),
    (
        rf"{NUMBER_START}(?:0·[0-9]|[0-9]+·0[0-9])[0-9]*",
        "{0} has a raised decimal point. Write a full stop.",
    ),
    (
        rf"{_TIMES_TEN}[xX](?:\s+10\s*(?:\^|\*\*)|10\s*(?:\^|\*\*)[\s({{]*-)",
        "the x after {number} looks like a times sign. Write {number}*10^n.",
    ),
)
_DOUBTS = (
    (
        rf"(?:^|[(\[] ?){_ENTRY}(?:\s(?=[+-]){_ENTRY})+(?: ?[)\]]|$)",
        "The numbers {0} were added up. If they are coefficients, write the powers out.",
    ),
    (
        rf"{NUMBER_START}(?P<number>{MANTISSA})(?P<name>[dD]|f(?!\+))(?P<power>[+-]?[0-9]+)",
        "The {name} in {0} was read as part of a variable. For a power of ten, write "
        "{number}e{power}; for the variable, write * before it.",
    ),
    (
        rf"{_TIMES_TEN}(?P<name>[eE])\s*(?P<sign>[+-]?)\s*(?P<power>[0-9]+)",
        "The {name} in {0} was read as part of a variable. For a power of ten, write "
        "{number}e{sign}{power}; for the variable, write * before it.",
    ),
    (
        rf"{_TIMES_TEN}(?P<name>[xX]10)(?=\s*(?:\^|\*\*))",
        "{name} was read as a variable. For a power of ten, write {number}*10^n; for the variable, "
        "write * before it.",
    ),
    (
        r"(?<![\w.^])(?<!\*\*)(?P<whole>[0-9]+)·(?!10(?:\^|\*\*))(?P<part>[0-9]+)(?![.0-9])",
        "{0} was read as {whole}*{part}. For a decimal, write {whole}.{part}.",
    ),
    (
        rf"{NUMBER_START}(?P<number>[0-9]+\.[0-9]*)\((?P<digits>[0-9]+)\)(?!\^|\*\*)",
        "{0} was read as {number}*{digits}. Leave an uncertainty out, and write repeating decimals "
        "as a fraction.",
    ),
    (
        rf"(?<!{LETTER})(?P<name>{LETTER}[0-9]*)\((?P<inner>{LETTER}|[0-9]+)\)",
        "{0} was read as {name}*{inner}. Write a function's polynomial out, and an index as x1.",
    ),
    (
        r"(?<!\w)(?P<name>O)\(",
        "O(...) was read as a variable O times the bracket. Leave a series' order term out.",
    ),
    (
        rf"(?:(?<={LETTER}|\))\s*/\s*{MANTISSA}(?:{LETTER}|\()|/\s*{MANTISSA}(?:pi|π))",
        "In {0}, only the number divides. Put brackets around a longer divisor, or write * after "
        "the number.",
    ),
    (
        r"(?:\^|\*\*)1/[0-9]+",
        "In {0}, the exponent is 1 and the division follows. A polynomial has no roots of its "
        "terms: write a number's root as a decimal.",
    ),
    (
        r"[\w.)][^\S\r\n]*[\r\n]\s*[\w.(]",
        "A line break was read as *. Give each polynomial separately, or write the operator.",
    ),
    (
        rf"(?<!{LETTER})(?P<name>(?P<stem>{LETTER}+_[a-z])(?P<last>[sxz]))(?![\w ])",
        "{0} was read as one variable. For a product, write {stem}*{last}.",
    ),
)
_USUAL_VARIABLES = frozenset("xyzs")
_NEIGHBOURS = 3  # letters this near in the alphabet are of one family, as in abc, ad or uv
_LOOK_ALIKES = dict(zip("асеорхуАВСЕНКМОРТХ", "aceopxyABCEHKMOPTX", strict=True))  # Cyrillic, Latin


def misreading(plain: str) -> str | None:
    """Why the text must be refused, although the grammar might take it."""
    for pattern, cause in _MISREADINGS:
        if match := re.search(pattern, plain):
            return cause.format(match[0], **match.groupdict())
    return None


def doubts(plain: str, tokens: Sequence[Token], declared: Collection[str]) -> list[str]:
    """For each doubtful place, how it was read and how to write the other meaning."""
    found = []
    numbers = {token.start: token.text for token in tokens if token.kind == "number"}
    for pattern, sentence in _DOUBTS:
        for match in re.finditer(pattern, plain):
            is_one_number = numbers.get(match.start()) == match[0]
            if not is_one_number and match.groupdict().get("name") not in declared:
                found.append(sentence.format(match[0].strip(), **match.groupdict()))
    found += _doubts_on_words(plain, tokens, declared)
    found += _doubts_on_names({t.text for t in tokens if t.kind == "name"} - set(declared))
    return list(dict.fromkeys(found))


def _doubts_on_words(
    plain: str, tokens: Sequence[Token], declared: Collection[str]
) -> Iterator[str]:
    names = (token for token in tokens if token.kind == "name")
    words = {start: [t.text for t in word] for start, word in groupby(names, lambda t: t.start)}
    alone = {word[0] for word in words.values() if len(word) == 1} - set(IMAGINARY_UNITS)
    known = alone | set(declared)
    has_stars = re.search(rf"(?<!\*)\*\s*{LETTER}|{LETTER}[0-9]*\s*\*(?!\*)", plain) is not None
    for pieces in words.values():
        if len(pieces) > 1 and not _looks_like_a_product(pieces, known, has_stars):
            word, product = "".join(pieces), "*".join(pieces)
            has_unit = any(p in IMAGINARY_UNITS and p not in declared for p in pieces)
            yield (
                f"{word} was read as {product}{', with the imaginary unit' * has_unit}. For one "
                f"variable, pass symbols={word!r}; for the product, write {product}."
            )


def _looks_like_a_product(pieces: list[str], known: set[str], has_stars: bool) -> bool:
    """As xy, ax, 2iy and abc do, and Kp, xi, wn and mass do not.

    `known` holds the names that are declared, or stand alone elsewhere in the text. Whoever
    writes * between other factors (`has_stars`) is unlikely to leave it out.
    """
    has_constant = pieces[0] in (*IMAGINARY_UNITS, *PI_NAMES)
    rest = pieces[1:] if has_constant else pieces
    if all(p in known or p[0] in "xyzw" for p in rest):
        return True
    if has_stars or any(p in IMAGINARY_UNITS for p in rest) or len(set(rest)) < len(rest):
        return False
    while rest and (rest[-1] in known or rest[-1][0] in _USUAL_VARIABLES):
        rest = rest[:-1]
    if has_constant or not rest:
        return not rest
    places = [ord(p[0]) for p in rest if p not in PI_NAMES]
    return not places or max(places) - min(places) <= _NEIGHBOURS


def _doubts_on_names(names: set[str]) -> Iterator[str]:
    units = [unit for unit in IMAGINARY_UNITS if unit in names]
    if len(units) > 1:
        yield (
            f"{' and '.join(units)} were each read as the imaginary unit. For a variable, pass "
            f"symbols={units[-1]!r}."
        )
    for name in sorted(names):
        letter, index = name[0], name[1:]
        is_in_a_family = f"{letter}0" in names or f"{letter}1" in names
        if index.isdigit() and letter in names and not is_in_a_family:
            yield (
                f"{name} was read as a variable beside {letter}. For a power, write "
                f"{letter}^{index}; for the variable, pass symbols={name!r}."
            )
        if _LOOK_ALIKES.get(name) in names:
            yield f"A Cyrillic and a Latin {_LOOK_ALIKES[name]} were read as two variables."
