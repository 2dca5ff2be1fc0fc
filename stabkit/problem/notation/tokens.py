"""Equation text to tokens, with the typography of papers read as its plain equivalent."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from stabkit import limits
from stabkit.errors import InputError

_OPERATORS = {
    **dict.fromkeys("−–—‐‑‒﹣－", "-"),
    **dict.fromkeys("·⋅∙•×∗＊", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **{c: c for c in "+-*/^()[],="},
    **dict(zip("＋＝（）［］，ˆ", "+=()[],^", strict=True)),
}
_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+", strict=True))
_INVISIBLE = "\u200b\u200c\u200d\u2060\ufeff\u00ad"
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?")


class Token(NamedTuple):
    kind: str  # "number", "name", "end", or the operator itself
    text: str
    start: int
    stop: int


@dataclass(frozen=True)
class Source:
    """A piece of user text, and what to call it in a message."""

    text: str
    label: str

    def error(self, start: int, stop: int, message: str) -> InputError:
        """An error that shows the text with the span `start:stop` underlined."""
        left, right = max(0, start - 60), min(len(self.text), start + 100)
        shown = "".join(c if c.isprintable() else " " for c in self.text[left:right])
        lead = "..." if left else ""
        carets = " " * (len(lead) + start - left) + "^" * max(1, min(stop, right) - start)
        tail = "..." if right < len(self.text) else ""
        place = f"In {self.label}, column {start + 1}"
        return InputError(f"{place}: {message}\n    {lead}{shown}{tail}\n    {carets}")


def normal_name(name: str) -> str:
    """One spelling for letters that look alike, such as the two forms of epsilon."""
    return unicodedata.normalize("NFKC", name.strip().replace("∆", "Δ"))


def _continues_name(character: str) -> bool:
    if character in _SUPERSCRIPTS or character in _OPERATORS or character in _INVISIBLE:
        return False
    return ("a" + normal_name(character)).isidentifier() and not character.isspace()


def tokenize(source: Source) -> list[Token]:
    text = source.text
    limits.require(len(text), limits.EQUATION_CHARACTERS, f"The length of {source.label}", "Shorten it.")
    tokens: list[Token] = []
    at = 0
    while at < len(text):
        start, character = at, text[at]
        at += 1
        if character.isspace() or character in _INVISIBLE:
            continue
        if number := _NUMBER.match(text, start):
            at = number.end()
            tokens.append(Token("number", re.sub("[−–]", "-", number.group()), start, at))
        elif character in _SUPERSCRIPTS:
            while at < len(text) and text[at] in _SUPERSCRIPTS:
                at += 1
            exponent = "".join(_SUPERSCRIPTS[c] for c in text[start:at])
            if not re.fullmatch(r"[-+]?[0-9]+", exponent):
                raise source.error(start, at, "this superscript is not a whole number. Write it with ^.")
            tokens += [Token("^", "^", start, at), Token("number", exponent, start, at)]
        elif text.startswith("**", start):
            at += 1
            tokens.append(Token("^", "^", start, at))
        elif character in _OPERATORS:
            tokens.append(Token(_OPERATORS[character], _OPERATORS[character], start, at))
        elif character in "½¼¾⅓⅔⅙⅛" and not (tokens and tokens[-1].kind == "number"):
            tokens.append(Token("number", normal_name(character).replace("⁄", "/"), start, at))
        elif normal_name(character).isidentifier():
            while at < len(text) and _continues_name(text[at]):
                at += 1
            tokens.append(Token("name", normal_name(text[start:at]), start, at))
        else:
            hints = {"∂": "d_t(u) or d_x(u)", "√": "sqrt(...)", "{": "( ) or [ ]", "|": "abs(...)"}
            remedy = f"Write {hints[character]}." if character in hints else "Remove or retype it."
            raise source.error(start, at, f"the character {character!r} has no meaning here. {remedy}")
    return [*tokens, Token("end", "", len(text), len(text) + 1)]
