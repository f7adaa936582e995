"""Parse a sum of Pauli terms, such as `0.5 * (Z(0) @ Z(1)) - X1 + 2`. Every token is accounted for.

    sum     = product, {("+" | "-" | line break), product}
    product = operand, {("*" | "@" | "/" | nothing), operand}
    operand = {"+" | "-"}, (number | label | "(", sum, ")" | "[", [label], "]")

The operator may be left out only before Pauli letters, so `2 ZZ` is a product and `2 3` is refused.
A line break starts a term only outside brackets, and where no operator joins the two lines.
"""

import re
from typing import NamedTuple

from qfusion.errors import InputError
from qfusion.readers.observables.coefficients import PAIR, REAL, parse_coefficient
from qfusion.readers.observables.pauli_labels import DENSE, FACTORS, parse_factors
from qfusion.readers.observables.written_terms import (
    EXAMPLE,
    MAX_WRITTEN_TERMS,
    Label,
    WrittenTerm,
    check_written_count,
)

MAX_NESTING = 50
TOKENS_PER_TERM = 10

_NUMBER = (
    rf"{PAIR}|(?:np|numpy)\.(?:float|complex)\d+\([^()\n]*+\)"
    rf"|\([-+]?{REAL}[-+]{REAL}[ij]\)|{REAL}(?:[-+]{REAL}[ij]|[ij])?+"
)
_TOKEN = re.compile(
    rf"\s*+(?:(?P<number>{_NUMBER})|(?P<identity>\[\s*\]|\(\s*\)|cirq\.PauliString\(\))"
    rf"|(?P<dense>{DENSE})|(?P<factors>{FACTORS})|(?P<operator>[-+*@/()\[\]])|(?P<unknown>\S))"
)
_CLOSING = {"(": ")", "[": "]"}
_SIGNS = ("+", "-")


class _SumToken(NamedTuple):
    kind: str
    """The name of a group of `_TOKEN`, an operator itself, or "end"."""
    text: str
    start: int
    line: int


class _Expression(NamedTuple):
    """A part of the sum, multiplied out."""

    terms: list[WrittenTerm]
    has_paulis: bool
    """Whether it has a label, and is not made of numbers alone."""


def parse_sum(text: str, place: str) -> list[WrittenTerm]:
    """Return the terms of a sum, with its brackets multiplied out."""
    return _SumParser(text, place).parse()


def make_wrapping_error(place: str) -> InputError:
    """Return the refusal of a line that may be the rest of a wrapped term."""
    return InputError(
        f"{place}: may start a term or go on with the one above; put + or * between the two lines"
    )


def _split_tokens(text: str, place: str) -> list[_SumToken]:
    tokens = []
    line = 1
    previous_start = 0
    for match in _TOKEN.finditer(text.rstrip()):
        kind = str(match.lastgroup)
        start = match.start(kind)
        line += text.count("\n", previous_start, start)
        previous_start = start
        word = match[kind]
        tokens.append(_SumToken(word if kind == "operator" else kind, word, start, line))
        if kind == "unknown":
            break
        if len(tokens) > TOKENS_PER_TERM * MAX_WRITTEN_TERMS:
            check_written_count(len(tokens), place)
    return [*tokens, _SumToken("end", "", len(text), line)]


class _SumParser:
    """A parser by recursive descent, with a method for each rule of the grammar."""

    def __init__(self, text: str, place: str) -> None:
        self.text = text
        self.place = place
        self.has_lines = "\n" in text.rstrip()
        self.tokens = _split_tokens(text, place)
        self.position = 0
        self.depth = 0

    @property
    def token(self) -> _SumToken:
        """The next token, which has not been taken yet."""
        return self.tokens[self.position]

    @property
    def starts_term_on_new_line(self) -> bool:
        return self.depth == 0 and self.token.line > self.tokens[self.position - 1].line

    def parse(self) -> list[WrittenTerm]:
        expression = self._parse_sum()
        if self.token.kind != "end":
            raise self._make_error(self.token)
        return expression.terms

    def _parse_sum(self) -> _Expression:
        product = self._parse_product()
        terms = list(product.terms)
        has_paulis = product.has_paulis
        # Whether the last product followed another on its line.
        shares_line = False
        while self.token.kind in _SIGNS or self.starts_term_on_new_line:
            if self.token.kind not in _SIGNS:
                self._check_line_break(product, shares_line)
            shares_line = not self.starts_term_on_new_line
            product = self._parse_product()
            terms += product.terms
            has_paulis |= product.has_paulis
            check_written_count(len(terms), self.place)
        return _Expression(terms, has_paulis)

    def _check_line_break(self, previous: _Expression, shares_line: bool) -> None:
        """Refuse a line without a sign that may also be the rest of the term above it."""
        if previous.has_paulis:
            kinds = (self.tokens[self.position - 1].kind, self.token.kind)
            may_continue = kinds == ("factors", "factors") and (shares_line or self._line_has_sum())
        else:
            may_continue = shares_line or self.token.kind not in ("number", "unknown")
        if may_continue:
            raise make_wrapping_error(self._locate(self.token))

    def _line_has_sum(self) -> bool:
        position = self.position
        while self.tokens[position].line == self.token.line and self.tokens[position].kind != "end":
            if self.tokens[position].kind in _SIGNS:
                return True
            position += 1
        return False

    def _parse_product(self) -> _Expression:
        product = self._parse_operand()
        while True:
            token = self.token
            if token.kind in ("*", "@", "/"):
                self.position += 1
                operand = self._parse_operand()
            elif token.kind in ("dense", "factors", "identity", "(", "["):
                if self.starts_term_on_new_line:
                    return product
                operand = self._parse_operand()
                if not operand.has_paulis:
                    raise self._make_error(token)
            else:
                return product
            if token.kind == "/":
                operand = self._invert(operand, token)
            product = self._multiply(product, operand, token)

    def _parse_operand(self) -> _Expression:
        is_negative = False
        while self.token.kind in _SIGNS:
            is_negative ^= self.token.kind == "-"
            self.position += 1
        token = self.token
        place = self._locate(token)
        self.position += 1
        if token.kind == "number":
            # In -0.5+0j, the sign belongs to the real part alone.
            if is_negative and token.text[0] in "0123456789.":
                value = parse_coefficient(f"-{token.text}", place)
                is_negative = False
            else:
                value = parse_coefficient(token.text, place)
            operand = _Expression([WrittenTerm("", value, place)], has_paulis=False)
        elif token.kind in _CLOSING:
            operand = self._parse_brackets(token)
        elif token.kind in ("dense", "factors", "identity"):
            operand = _Expression([WrittenTerm(_convert_token(token), 1, place)], has_paulis=True)
        else:
            raise self._make_error(token)
        if is_negative:
            terms = [term._replace(coefficient=-term.coefficient) for term in operand.terms]
            return operand._replace(terms=terms)
        return operand

    def _parse_brackets(self, opening: _SumToken) -> _Expression:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"{self.place}: has brackets more than {MAX_NESTING} deep")
        if opening.kind == "(":
            content = self._parse_sum()
        elif self.token.kind in ("dense", "factors"):
            content = self._parse_product()
        else:
            raise self._make_error(opening)
        if self.token.kind == "end":
            raise InputError(f"{self._locate(opening)}: a bracket {opening.kind} is never closed")
        if self.token.kind != _CLOSING[opening.kind]:
            raise self._make_error(self.token)
        self.position += 1
        self.depth -= 1
        return content

    def _invert(self, divisor: _Expression, token: _SumToken) -> _Expression:
        value = sum(term.coefficient for term in divisor.terms)
        if divisor.has_paulis or value == 0:
            raise self._make_error(token)
        return _Expression([WrittenTerm("", 1 / value, self._locate(token))], has_paulis=False)

    def _multiply(self, left: _Expression, right: _Expression, token: _SumToken) -> _Expression:
        check_written_count(len(left.terms) * len(right.terms), self.place)
        terms = []
        for first in left.terms:
            for second in right.terms:
                label: Label
                if isinstance(first.label, tuple) and isinstance(second.label, tuple):
                    label = first.label + second.label
                elif first.label and second.label:
                    # A dense label already has a letter for every qubit.
                    raise self._make_error(token)
                else:
                    label = first.label or second.label
                place = second.place if second.label else first.place
                terms.append(WrittenTerm(label, first.coefficient * second.coefficient, place))
        return _Expression(terms, left.has_paulis or right.has_paulis)

    def _locate(self, token: _SumToken) -> str:
        return f"{self.place}, line {token.line}" if self.has_lines else self.place

    def _make_error(self, token: _SumToken) -> InputError:
        place = self._locate(token)
        if token.kind == "end":
            return InputError(f"{place}: ends where a term should follow; is it cut short?")
        rest = self.text[token.start : token.start + 40].split("\n")[0].strip()
        return InputError(f"{place}: cannot read {rest!r}; give Pauli terms, {EXAMPLE}")


def _convert_token(token: _SumToken) -> Label:
    if token.kind == "factors":
        return parse_factors(token.text)
    return token.text if token.kind == "dense" else ""
