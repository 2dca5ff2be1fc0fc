"""Tokens to a syntax tree. Text is only ever parsed, never evaluated.

equation = sum "=" sum
sum      = product {("+" | "-") product}
product  = signed {("*" | "/") signed}      a number may stand directly before a name or "("
signed   = {"+" | "-"} power
power    = atom ["^" signed]
atom     = number | number "j" | name | name "(" list ")" | name "[" list "]" | "(" sum ")"
"""

from typing import NamedTuple

from stabkit import limits
from stabkit.errors import InputError
from stabkit.problem.notation.tokens import Source, Token, tokenize


class Node(NamedTuple):
    """`kind` is number, imaginary, name, call, index, sum, product, negate, invert or power."""

    kind: str
    text: str
    children: tuple["Node", ...]
    start: int
    stop: int


def parse_expression(source: Source) -> Node:
    parser = _Parser(source)
    tree = parser.sum()
    parser.expect("end", "the end of the expression")
    return tree


def parse_equation(source: Source) -> Node:
    """The tree of the left side minus the right side."""
    parser = _Parser(source)
    left = parser.sum()
    parser.expect("=", "'=' (an equation has two sides, as in '... = 0')")
    right = parser.sum()
    parser.expect("end", "the end of the equation")
    return _join("sum", [left, _wrap("negate", right)])


def _wrap(kind: str, node: Node) -> Node:
    return Node(kind, "", (node,), node.start, node.stop)


def _join(kind: str, nodes: list[Node]) -> Node:
    return nodes[0] if len(nodes) == 1 else Node(kind, "", tuple(nodes), nodes[0].start, nodes[-1].stop)


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens = tokenize(source)
        self.at = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self) -> Token:
        self.at += 1
        return self.tokens[self.at - 1]

    def fail(self, message: str) -> InputError:
        return self.source.error(self.next.start, self.next.stop, message)

    def expect(self, kind: str, wanted: str) -> Token:
        if self.next.kind == kind:
            return self.take()
        if self.next.kind == "," and self.tokens[self.at - 1].kind == "number":
            raise self.fail("this looks like a decimal comma. Write decimals with a point, as in 0.5.")
        if self.next.kind in ("name", "number", "("):
            raise self.fail("an operator is missing before this. Write * for a product.")
        raise self.unexpected(wanted)

    def unexpected(self, wanted: str) -> InputError:
        found = "the text ends" if self.next.kind == "end" else f"found '{self.next.text}'"
        return self.fail(f"expected {wanted}, but {found}.")

    def sum(self) -> Node:
        terms = [self.product()]
        while self.next.kind in ("+", "-"):
            terms.append(self.product() if self.take().kind == "+" else _wrap("negate", self.product()))
        return _join("sum", terms)

    def product(self) -> Node:
        factors = [self.signed()]
        while True:
            if self.next.kind in ("*", "/"):
                factors.append(self.signed() if self.take().kind == "*" else _wrap("invert", self.signed()))
            elif self.next.kind in ("name", "(") and self.follows_number(factors[-1]):
                if factors[-1].kind == "invert":
                    raise self.fail("this is ambiguous after a division. Write 1/(2*a) or 1/2*a.")
                factors.append(self.signed())
            else:
                return _join("product", factors)

    def follows_number(self, factor: Node) -> bool:
        while factor.kind in ("negate", "invert"):
            factor = factor.children[0]
        return factor.kind in ("number", "imaginary")

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self.fail(f"nesting is deeper than the limit of {limits.NESTING}. Flatten the expression.")
        start, negative = self.next.start, False
        while self.next.kind in ("+", "-"):
            negative ^= self.take().kind == "-"
        node = self.atom()
        if self.next.kind == "^":
            self.take()
            node = _join("power", [node, self.signed()])
        self.depth -= 1
        return _wrap("negate", node)._replace(start=start) if negative else node

    def atom(self) -> Node:
        if self.next.kind not in ("number", "name", "("):
            raise self.unexpected("a number, a name or '('")
        token = self.take()
        if token.kind == "(":
            inner = self.sum()
            return inner._replace(start=token.start, stop=self.expect(")", "')'").stop)
        if token.kind == "number":
            if self.next.text in ("j", "J") and self.next.start == token.stop:
                return Node("imaginary", token.text, (), token.start, self.take().stop)
            return Node("number", token.text, (), token.start, token.stop)
        if self.next.kind not in ("(", "["):
            return Node("name", token.text, (), token.start, token.stop)
        kind, closing = ("call", ")") if self.take().kind == "(" else ("index", "]")
        arguments = [self.sum()]
        while self.next.kind == ",":
            self.take()
            arguments.append(self.sum())
        return Node(kind, token.text, tuple(arguments), token.start, self.expect(closing, f"'{closing}'").stop)
