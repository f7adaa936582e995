"""Parse a sum of Pauli terms, such as `0.5 * (Z(0) @ Z(1)) - X1 + 2`. Every token is accounted for.

    sum     = product, {("+" | "-" | line break), product}
    product = operand, {("*" | "@" | "/" | nothing), operand}
    operand = {"+" | "-"}, (number | label | "(", sum, ")" | "[", {label}, "]")

The operator may be left out only before Pauli letters, so `2 ZZ` is a product and `2 3` is refused.
A line break starts a term only outside brackets, and where no operator joins the two lines.

No Pauli algebra is done here. `X0*Z0` becomes one label with two factors on qubit 0, which
`pauli_labels.expand_factors` refuses later.

A *dense* label has a letter for each qubit, as XIZ does. A *numbered* one has *factors*, as Z0 X2
does. A number is a term whose label is "". `place` names the input in messages.
"""

import re
from typing import NamedTuple

from qfusion.errors import InputError
from qfusion.readers.observables.coefficients import PAIR, REAL, parse_coefficient
from qfusion.readers.observables.pauli_labels import DENSE, FACTORS, parse_factors
from qfusion.readers.observables.written_terms import (
    EXAMPLE,
    Label,
    WrittenTerm,
    check_part_count,
    check_written_count,
)

MAX_NESTING = 50

_BARE_COMPLEX = rf"{REAL}[-+]{REAL}[ij]"
# A sign before a number is a token of its own. `(0.5)` is three tokens.
_NUMBER = "|".join(
    [
        PAIR,  # (0.5,0)
        r"(?:np|numpy)\.(?:float|complex)\d+\([^()\n]*+\)",  # np.float64(0.5)
        rf"\([-+]?{_BARE_COMPLEX}\)",  # (-0.5+0j)
        _BARE_COMPLEX,  # 0.5+0j, but not 0.5 + 0j
        rf"{REAL}[ij]?+",  # 0.5, 5e-1 or 2j
    ]
)
# The first kind that matches is taken, so those that start with a bracket precede the operators.
_TOKEN_KINDS = {
    "number": _NUMBER,
    "identity": r"\[\s*\]|\(\s*\)|cirq\.PauliString\(\)",  # [], () or cirq.PauliString()
    "dense": DENSE,  # XIZ, but not the X of X0
    "factors": FACTORS,  # all of Z0 X2 or Z(0) @ X(2), if it is on one line
    "operator": r"[-+*@/()\[\]]",
    "unknown": r"\S",
}
_TOKEN = re.compile(
    r"\s*+(?:" + "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _TOKEN_KINDS.items()) + ")"
)
_CLOSING = {"(": ")", "[": "]"}
_SIGNS = ("+", "-")
_PRODUCT_OPERATORS = ("*", "@", "/")
_LABEL_KINDS = ("dense", "factors", "identity")


class _SumToken(NamedTuple):
    kind: str
    """A key of `_TOKEN_KINDS`, an operator itself, or "end"."""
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
        check_part_count(len(tokens), "numbers, labels and operators", place)
    return [*tokens, _SumToken("end", "", len(text), line)]


class _SumParser:
    """A parser by recursive descent, with a method for each rule of the grammar."""

    def __init__(self, text: str, place: str) -> None:
        self.text = text
        self.place = place
        self.has_lines = "\n" in text.rstrip()
        self.tokens = _split_tokens(text, place)
        self.position = 0
        # This counts the brackets that are open at `position`.
        self.depth = 0

    @property
    def token(self) -> _SumToken:
        """The next token, which has not been taken yet."""
        return self.tokens[self.position]

    @property
    def previous_token(self) -> _SumToken:
        return self.tokens[self.position - 1]

    @property
    def starts_term_on_new_line(self) -> bool:
        return self.depth == 0 and self.token.line > self.previous_token.line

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
        """Refuse a line without a sign that may also be the rest of the term above it.

        `previous` is that term, and `shares_line` says that another stands before it on its line.
        A line with several terms shows that the text is wrapped, perhaps inside a term.

            Above       Below       Is
            2 ZZ        3 XX        two terms, as always after a dense label
            2 Z0        Z1          two terms, since each line has just one
            X0 + 2 Z0   Z1          refused: it may be 2 Z0 Z1
            2 Z0        Z1 + X0     refused for the same reason
            0.3         2 XX        two terms, since a number never follows one in a product
            0.3         XX          refused: it may be 0.3 XX
            ZZ + 0.3    2 XX        refused: the line may be wrapped inside the number
        """
        if previous.has_paulis:
            are_both_numbered = self.previous_token.kind == self.token.kind == "factors"
            may_continue = are_both_numbered and (shares_line or self._line_has_sum())
        else:
            # An unknown token gets its own refusal when it is parsed.
            may_continue = shares_line or self.token.kind not in ("number", "unknown")
        if may_continue:
            raise make_wrapping_error(self._locate(self.token))

    def _line_has_sum(self) -> bool:
        """Tell whether a sign follows on the line of the next token."""
        position = self.position
        while self.tokens[position].line == self.token.line and self.tokens[position].kind != "end":
            if self.tokens[position].kind in _SIGNS:
                return True
            position += 1
        return False

    def _parse_product(self) -> _Expression:
        """Multiply operands from left to right, up to a sign, a new term's line or the end.

        An operator joins any two, even across lines. Without one, the second must have Pauli
        letters: `2 ZZ` and `2 (ZZ + XX)` are products, and `ZZ (2)` is refused.
        """
        product = self._parse_operand()
        while True:
            left_token, token = self.previous_token, self.token
            if token.kind in _PRODUCT_OPERATORS:
                self.position += 1
                operand = self._parse_operand()
                self._refuse_bare_complex(self.previous_token)
                if not operand.has_paulis:
                    self._refuse_bare_complex(left_token)
            elif token.kind in (*_LABEL_KINDS, *_CLOSING):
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

    def _refuse_bare_complex(self, token: _SumToken) -> None:
        """Refuse the 3+1j of `2*3+1j` or `3+1j*2`, where the product may take just one part.

        Directly before its label it is one coefficient, as other tools print it.
        """
        if re.fullmatch(_BARE_COMPLEX, token.text):
            raise InputError(
                f"{self._locate(token)}: {token.text:.40} may be one number or two terms; put "
                "brackets around it, or spaces around its sign"
            )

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
        elif token.kind in _LABEL_KINDS:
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
            content = self._parse_bracketed_label()
        else:
            raise self._make_error(opening)
        if self.token.kind == "end":
            raise InputError(f"{self._locate(opening)}: a bracket {opening.kind} is never closed")
        if self.token.kind != _CLOSING[opening.kind]:
            raise self._make_error(self.token)
        self.position += 1
        self.depth -= 1
        return content

    def _parse_bracketed_label(self) -> _Expression:
        """Parse the inside of OpenFermion's `[Z0 X1]`, which has two tokens if it is wrapped."""
        label = self._parse_operand()
        while (token := self.token).kind == "factors":
            label = self._multiply(label, self._parse_operand(), token)
        return label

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
                label = self._join_labels(first.label, second.label, token)
                place = second.place if second.label else first.place
                terms.append(WrittenTerm(label, first.coefficient * second.coefficient, place))
        return _Expression(terms, left.has_paulis or right.has_paulis)

    def _join_labels(self, first: Label, second: Label, token: _SumToken) -> Label:
        """Return the label of a product.

        A number has the label "", which leaves the other one as it is.
        Two numbered labels are tuples of factors, and are joined: Z0 times X1 is Z0 X1.
        A dense label is a string with a letter for every qubit, so it takes no other label.
        """
        if not first or not second:
            return first or second
        if isinstance(first, tuple) and isinstance(second, tuple):
            return first + second
        raise self._make_error(token)

    def _locate(self, token: _SumToken) -> str:
        return f"{self.place}, line {token.line}" if self.has_lines else self.place

    def _make_error(self, token: _SumToken) -> InputError:
        place = self._locate(token)
        if token.kind == "end":
            return InputError(
                f"{place}: ends where a term should follow; is it cut short? If it is whole, "
                "remove its last operator"
            )
        rest = self.text[token.start : token.start + 40].split("\n")[0].strip()
        return InputError(f"{place}: cannot read {rest!r}; give Pauli terms, {EXAMPLE}")


def _convert_token(token: _SumToken) -> Label:
    if token.kind == "factors":
        return parse_factors(token.text)
    return token.text if token.kind == "dense" else ""
