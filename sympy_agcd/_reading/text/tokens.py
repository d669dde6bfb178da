"""From typed characters to numbers, names and operators.

A word is a run of letters with an optional index, as in xy, x1, K_p or theta2. It is one name if
the caller declared it or if it spells a Greek letter, and else a product of single letters.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

LETTER = r"[^\W\d_]"
MANTISSA = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
NUMBER = rf"{MANTISSA}(?:[eE][+-]?[0-9]+)?"
NUMBER_START = r"(?<![\w.])"
PI_NAMES = ("pi", "Pi", "PI", "π")
IMAGINARY_UNITS = ("i", "I", "j")

_INDEX = rf"(?:_?[0-9]+|_{LETTER}+[0-9]*)?"
_NO_VARIABLE = "(?i:nan|inf(?:inity)?|sqrt|sin|cos|tan|exp|log|ln|abs)|oo"  # even inside a word
_FUNCTION = re.compile(  # with the start of its argument
    "(?i:(?:a|ar|arc)?(?:sin|cos|tan|cot|sec|csc|cosec)h?|erfc?|cbrt|root|pow|max|min|mod"
    "|floor|ceil(?:ing)?|round|sign|sgn|real|imag|conj(?:ugate)?|arg|det|diff|sum|frac|factorial"
    "|binomial|heaviside|rational|integer|float|complex|poly|symbol)"
    r"(?: ?[(\[{]| [\w.])|(?:[Bb]eta|[Gg]amma|[Zz]eta)[(\[]"
)
# mu, nu and xi are not here: a pair of letters is as likely to be a product.
_GREEK = re.compile(
    "(?i:alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lamb?da|omicron|rho|sigma|tau"
    f"|upsilon|phi|chi|psi|omega){_INDEX}"
)
_SYNONYMS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2014\u2010\u2011\u2012", "-")
    | dict.fromkeys("\u00d7\u22c5\u2217\u2219", "*")
    | dict.fromkeys("\u00f7\u2044\u2215", "/")
    | dict.fromkeys("\ufeff\u200b\u2062", " ")
    | {"\u02c6": "^"}
)
_SAME_OPERATORS = {"·": "*", "[": "(", "{": "(", "]": ")", "}": ")"}
_FORTRAN_NUMBER = rf"{NUMBER_START}({MANTISSA})[dD]"


class Token(NamedTuple):
    kind: str  # number, name, function, operator, other or end
    text: str
    start: int  # where its word starts: the letters of one word share it


def plain_text(text: str) -> str:
    """The text with typography undone: x₁² − ½ becomes x1^(2) - (1/2). A tab ends an index."""

    def plain(characters: str) -> str:
        return unicodedata.normalize("NFKC", characters).translate(_SYNONYMS)

    def fraction(match: re.Match[str]) -> str:
        whole = f"{match[1]}+" if match[1] else ""
        return f"({whole}{plain(match[2])})"

    text = unicodedata.normalize("NFC", text).translate(_SYNONYMS)
    text = re.sub(r"\s+", lambda m: "\n" if set(m[0]) & set("\r\n") else " ", text.strip())
    # Full-width characters, and the italic letters of formula editors.
    text = re.sub("[\uff01-\uff5e\U0001d400-\U0001d7ffℎⅈⅉ]+", lambda m: plain(m[0]), text)
    text = re.sub(r"(?:(?<![\w.^])([0-9]+) ?)?([¼-¾⅐-⅞])", fraction, text)
    text = re.sub(r"_\{(\w+)\}", r"_\1\t", text)
    text = re.sub("[₀-₉]+", lambda m: f"{plain(m[0])}\t", text)
    text = re.sub("[ₐ-ₜᵢ-ᵥⱼ]+", lambda m: f"_{plain(m[0])}\t", text)
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", lambda m: f"^({plain(m[0])})", text)
    if re.search(rf"{_FORTRAN_NUMBER}[+-]0[0-9]", text):  # nobody writes 2d + 3 as 2D+03
        text = re.sub(rf"{_FORTRAN_NUMBER}(?=[+-]?[0-9])", r"\1e", text)
    return "".join(c if _may_be_in_a_word(c) else f" {c} " for c in text)


def _may_be_in_a_word(character: str) -> bool:
    """Python counts ⁿ, º and ② as letters."""
    is_raised = unicodedata.decomposition(character).startswith("<super>")
    return not is_raised and unicodedata.category(character) not in ("No", "Nl", "Lm")


def tokens_of(plain: str, declared: Collection[str]) -> Iterator[Token]:
    long_names = [re.escape(name) for name in sorted(declared, key=len, reverse=True) if name[1:]]
    long_name = "|".join(long_names) or "(?!)"
    scanner = re.compile(
        rf"(?P<number>{NUMBER})|(?P<word>(?:{long_name})(?!\w)|{LETTER}+{_INDEX})"
        r"|(?P<operator>\*\*|[-+*/^()·\[\]{}])|(?P<other>\S)"
    )
    piece = re.compile(
        rf"(?:{long_name})(?![0-9_])|(?P<function>{_NO_VARIABLE})|pi|{LETTER}{_INDEX}"
        r"|(?P<number>[0-9]+)|(?P<other>.)"
    )
    for match in scanner.finditer(plain):
        kind, text, start = str(match.lastgroup), match[0], match.start()
        if kind != "word":
            yield Token(kind, _SAME_OPERATORS.get(text, text), start)
        elif not _may_be_in_a_word(text[0]):
            yield Token("other", text, start)
        elif text in declared or text in PI_NAMES:
            yield Token("name", text, start)
        elif _FUNCTION.match(plain, start):
            yield Token("function", text, start)
        elif _GREEK.fullmatch(text):
            yield Token("name", text, start)
        else:
            yield from (Token(m.lastgroup or "name", m[0], start) for m in piece.finditer(text))
    yield Token("end", "", len(plain))
