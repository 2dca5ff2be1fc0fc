"""Text in the notation of problem files as MathML, in pieces between which a browser can break the line."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from stabkit.display import Html, join, tag
from stabkit.errors import InputError, spelled_out
from stabkit.problem.notation.grammar import Node, parse_expression
from stabkit.problem.notation.tokens import Source, tokenize

_UNBROKEN = 32  # characters of source in a piece that still fits on a narrow screen
_FOLDED, _SHOWN = 1200, 20_000
_LOOSE = ("sum", "negate")


def formula(text: str) -> Html:
    """An expression or an equation. A very long one is folded away, and one past the parser's limits stays text."""
    try:
        cuts = [token for token in tokenize(Source(text, "a formula")) if token.kind == "="]
        sides = [text[a:b] for a, b in zip([0, *(t.stop for t in cuts)], [*(t.start for t in cuts), None], strict=True)]
        pieces = [piece for side in sides for piece in (_operator("="), *_flow(parse_expression(Source(side, "it"))))]
        body = join(
            *(
                join(tag("math", piece, displaystyle="true", style="margin:.2em 0"), Html("<wbr>"))
                for piece in pieces[1:]
            )
        )
    except InputError:
        body = tag("code", text[:_SHOWN], " ..." * (len(text) > _SHOWN), style="overflow-wrap:anywhere")
    return tag("details", tag("summary", f"{len(text):,} characters"), body) if len(text) > _FOLDED else body


def matrix(name: str, rows: Sequence[Sequence[str]]) -> Html:
    """`name` = a matrix of expressions, or its entries in turn if they are long."""
    if max(sum(map(len, row)) for row in rows) > 3 * _UNBROKEN:
        entries = [(f"{i}, {k}", text) for i, row in enumerate(rows, 1) for k, text in enumerate(row, 1)]
        return join(*(line(formula(f"{name}({place}) = {text}")) for place, text in entries))
    cells = [tag("span", formula(entry), style="padding:.1em .6em") for row in rows for entry in row]
    grid = f"display:grid;grid-template-columns:repeat({len(rows[0])},auto);place-items:center;text-align:center"
    brackets = "border:solid;border-width:0 1.5px;border-radius:7px"
    left, right = tag("math", _name(name), _operator("=")), tag("div", *cells, style=f"{grid};{brackets}")
    return line(tag("div", left, right, style="display:flex;align-items:center;width:max-content"))


def line(content: Html) -> Html:
    """A displayed formula, which scrolls where it cannot be broken."""
    return tag("div", content, style="overflow:auto hidden;padding:.4em 0 .5em;line-height:2;font-size:1.08em")


def _operator(sign: str) -> Html:
    return tag("mo", sign, lspace="0.25em", rspace="0.25em")


def _length(node: Node) -> int:
    return node.stop - node.start


def _unsigned(node: Node) -> tuple[bool, Node]:
    """Whether a term has a minus sign in front, and the term without it."""
    if node.kind not in ("negate", "product"):
        return False, node
    negative, first = _unsigned(node.children[0])
    if node.kind == "negate":
        return not negative, first
    return negative, node._replace(children=(first, *node.children[1:]))


def _row(node: Node) -> Html:
    return tag("mrow", *_flow(node))


def _bracketed(node: Node, pieces: list[Html], marks: str = "()") -> list[Html]:
    whole = _length(node) <= _UNBROKEN or len(pieces) == 1
    left, right = (tag("mo", mark, lspace="0", rspace="0", stretchy=str(whole).lower()) for mark in marks)
    if whole:
        return [tag("mrow", left, *pieces, right)]
    return [join(left, pieces[0]), *pieces[1:-1], join(pieces[-1], right)]


def _operand(node: Node, loose: Sequence[str] = _LOOSE) -> list[Html]:
    return _bracketed(node, _flow(node)) if node.kind in loose else _flow(node)


def _after(mark: Html, pieces: list[Html]) -> list[Html]:
    return [join(mark, pieces[0]), *pieces[1:]]


def _flow(node: Node) -> list[Html]:
    negative, node = _unsigned(node)
    if negative:
        return _after(tag("mo", "−", lspace="0", rspace="0"), _operand(node))
    first = node.children[0] if node.children else node
    match node.kind:
        case "number":
            return [_number(node.text)]
        case "imaginary":
            return [join("" if node.text == "1" else _number(node.text), tag("mi", "i", mathvariant="normal"))]
        case "name":
            return [_name(node.text)]
        case "sum":
            pieces = _operand(first, ("sum",))
            for child in node.children[1:]:
                negative, term = _unsigned(child)
                pieces += _after(_operator("−" if negative else "+"), _operand(term))
            return pieces
        case "product":
            return [join(*_product(node))] if _length(node) <= _UNBROKEN else _product(node)
        case "power":
            simple = first.kind == "name" or (first.kind == "number" and re.fullmatch(r"[0-9.]+", first.text))
            base = _flow(first) if simple else _bracketed(first, _flow(first))
            return [*base[:-1], tag("msup", tag("mrow", base[-1]), _row(node.children[1]))]
        case "index":
            indices = [tag("mrow", _row(child)) for child in reversed(node.children)]
            return [tag("msubsup" if len(indices) == 2 else "msub", _name(node.text), *indices)]
    return _call(node)


def _product(node: Node) -> list[Html]:
    top = [child for child in node.children if child.kind != "invert"]
    bottom = [child.children[0] for child in node.children if child.kind == "invert"]
    if len(top) > 1 and top[0][:2] == ("number", "1"):
        top = top[1:]
    if not bottom:
        return _factors(top)
    if _length(node) <= 2 * _UNBROKEN:
        return [tag("mfrac", *(_row(x[0]) if len(x) == 1 else tag("mrow", *_factors(x)) for x in (top, bottom)))]
    under = Node("product", "", tuple(bottom), bottom[0].start, bottom[-1].stop) if len(bottom) > 1 else bottom[0]
    return [*_factors(top), *_after(_operator("/"), _operand(under, (*_LOOSE, "product")))]


def _factor(node: Node) -> list[Html]:
    """A product within a product is bracketed if it starts with a sign, or may be written with a slash."""
    return _operand(node, (*_LOOSE, "product") if _unsigned(node)[0] or _length(node) > 2 * _UNBROKEN else _LOOSE)


def _factors(nodes: Sequence[Node]) -> list[Html]:
    pieces = _factor(nodes[0])
    for node in nodes[1:]:
        lead = node
        while lead.kind in ("power", "product"):
            lead = lead.children[0]
        gap = _operator("·") if lead.kind in ("number", "imaginary") else tag("mspace", width="0.17em")
        pieces += _after(gap, _factor(node))
    return pieces


def _call(node: Node) -> list[Html]:
    name, inner = node.text, node.children[0]
    if name in ("d_t", "d_x"):
        symbol = tag("msub", tag("mi", "∂", mathvariant="normal"), tag("mi", name[-1]))
        return _after(symbol, _operand(inner, (*_LOOSE, "product")))
    if name == "sqrt":
        if _length(inner) <= 2 * _UNBROKEN:
            return [tag("msqrt", _row(inner))]
        return _after(tag("mi", "√"), _bracketed(inner, _flow(inner)))
    if name == "abs":
        return _bracketed(inner, _flow(inner), "||")
    pieces = _flow(inner)
    for child in node.children[1:]:
        pieces += _after(_operator("∗" if name == "conv" else ","), _operand(child))
    return _after(Html() if name == "conv" else _name(name), _bracketed(node, pieces))


def _number(text: str) -> Html:
    mantissa, _, exponent = text.lower().replace("-", "−").partition("e")
    if "/" in text:
        return tag("mfrac", *(tag("mn", part) for part in text.split("/")))
    if not exponent:
        return tag("mn", mantissa)
    return tag("mrow", tag("mn", mantissa), _operator("×"), tag("msup", tag("mn", "10"), tag("mn", exponent)))


@cache
def _greek() -> dict[str, str]:
    small = {spelled_out(c): c for c in map(chr, range(0x3B1, 0x3CA)) if "FINAL" not in unicodedata.name(c)}
    return small | {name.capitalize(): letter.upper() for name, letter in small.items()}


def _name(name: str) -> Html:
    head, _, tail = name.partition("_")
    if head and tail and "_" not in tail:
        return tag("msub", _name(head), tag("mn", tail) if tail.isdigit() else _name(tail))
    return tag("mi", _greek().get(name, name))
