"""Work out what an OpenQASM 3 program fixes before it runs, as a compiler folds constants.

Qiskit's importer takes few classical expressions, and no qubit chosen by a loop. So in the syntax
tree each expression of known numbers becomes a literal, each fixed loop is unrolled, and each fixed
branch gives way to the side that is taken. For example,

    for int i in [0:1] { rx(pi / 2**i) q[i]; }

becomes `rx(3.14159…) q[0]; rx(1.57079…) q[1];`.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

from openqasm3 import ast

from qfusion.circuits.problem.sizes import MAX_REGISTER
from qfusion.errors import InputError

MAX_UNROLLED = 100_000

Values = dict[str, Any]
"""The number that each classical name is known to hold, at one place in the program."""


def _divide(left: Any, right: Any) -> Any:
    """Divide as OpenQASM does, where two integers give an integer."""
    if type(left) is int and type(right) is int:
        return left // right
    return left / right


def _power(base: Any, exponent: Any) -> Any:
    """Raise to a power in floats, which overflow at once where integers would fill the memory."""
    result = math.pow(base, exponent)
    if type(base) is int and type(exponent) is int and exponent >= 0:
        return int(result)
    return result


CONSTANTS = {
    "pi": math.pi,
    "π": math.pi,
    "tau": math.tau,
    "τ": math.tau,
    "euler": math.e,
    "ℇ": math.e,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ceiling": math.ceil,
    "mod": operator.mod,
}
BINARY_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "%": operator.mod,
    "**": _power,
    "<<": lambda a, b: a * int(math.pow(2, b)),
    ">>": operator.rshift,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}
UNARY_OPERATORS: dict[str, Callable[..., Any]] = {"-": operator.neg, "!": operator.not_}
TYPES = {
    ast.IntType: int,
    ast.UintType: int,
    ast.FloatType: float,
    ast.AngleType: float,
    ast.BoolType: bool,
}
LITERALS = {int: ast.IntegerLiteral, float: ast.FloatLiteral, bool: ast.BooleanLiteral}
# These fields of a node hold a name that is declared, called or assigned, and not a value.
NAME_FIELDS = ("name", "identifier", "lvalue")


def fold_program(program: ast.Program) -> ast.Program:
    """Return a folded copy. Whatever depends on a measurement or an input stays as it is."""
    statements = _Folder().fold_block(program.statements, dict(CONSTANTS))
    return replace(program, statements=list(statements))


class _Folder:
    """One pass over a program. Its methods yield the statements that replace those they are given.

    They update `values` in place, as the program declares and assigns names.
    """

    def __init__(self) -> None:
        self.unrolled_count = 0
        self.unnamed_result_count = 0
        # The size of each register of qubits, as a node. It is None for a single qubit.
        self.register_sizes: dict[str, Any] = {}

    def fold_block(self, statements: Sequence[Any], values: Values) -> Iterator[Any]:
        for statement in statements:
            try:
                yield from self._fold_statement(statement, values)
            except (ArithmeticError, TypeError) as error:
                line = statement.span.start_line if statement.span else "?"
                raise ValueError(f"line {line}: {error}") from None

    def _fold_statement(self, node: Any, values: Values) -> Iterator[Any]:
        """Fold one statement. A case that does not return keeps it, with its expressions folded."""
        match node:
            case ast.ConstantDeclaration() | ast.ClassicalDeclaration() if type(node.type) in TYPES:
                value = _evaluate(node.init_expression, values)
                if value is not None:
                    convert = TYPES[type(node.type)]
                    values[node.identifier.name] = convert(value)
                    return
            case ast.ClassicalAssignment(lvalue=ast.Identifier(name=name)) if name in values:
                value = _evaluate(node.rvalue, values)
                if value is not None:
                    values[name] = _apply_assignment(node.op.name, values[name], value)
                    return
            case ast.ForInLoop():
                steps = _list_loop_steps(node, values)
                if steps is not None:
                    yield from self._unroll(node, steps, values)
                    return
            case ast.BranchingStatement():
                condition = _evaluate(node.condition, values)
                if condition is not None:
                    taken_block = node.if_block if condition else node.else_block
                    yield from self._fold_scope(taken_block, values, loop_variable={})
                    return
            case ast.Box():
                yield from self._fold_scope(node.body, values, loop_variable={})
                return
            case ast.QuantumGateDefinition():
                yield self._fold_definition(node, values)
                return
            case ast.IODeclaration(io_identifier=ast.IOKeyword.output, type=ast.BitType()):
                node = ast.ClassicalDeclaration(node.type, node.identifier, None)
        yield from self._keep_statement(_fold_expressions(node, values))

    def _unroll(self, loop: ast.ForInLoop, steps: Sequence[Any], values: Values) -> Iterator[Any]:
        self.unrolled_count += len(steps) * max(len(loop.block), 1)
        if self.unrolled_count > MAX_UNROLLED:
            raise InputError(
                f"with its loops unrolled, it is above the limit of {MAX_UNROLLED:,} gates"
            )
        for step in steps:
            yield from self._fold_scope(loop.block, values, {loop.identifier.name: step})

    def _fold_scope(
        self, statements: Sequence[Any], values: Values, loop_variable: Values
    ) -> Iterator[Any]:
        """Fold a block in braces. Its assignments to outer names last, but not its own names."""
        local_names = set(loop_variable)
        for statement in statements:
            if isinstance(statement, ast.ConstantDeclaration | ast.ClassicalDeclaration):
                local_names.add(statement.identifier.name)
        inner_values = values | loop_variable
        yield from self.fold_block(statements, inner_values)
        values.update({name: inner_values[name] for name in values.keys() - local_names})

    def _fold_definition(self, gate: ast.QuantumGateDefinition, values: Values) -> Any:
        """Fold a gate's body, in which its angles and qubits hide outer names."""
        hidden_names = {parameter.name for parameter in (*gate.arguments, *gate.qubits)}
        visible_values = {name: value for name, value in values.items() if name not in hidden_names}
        return replace(gate, body=list(self.fold_block(gate.body, visible_values)))

    def _keep_statement(self, node: Any) -> Iterator[Any]:
        """Pass a statement on. Check a register's size, and give a bare measurement its bits."""
        match node:
            case ast.QubitDeclaration(size=size):
                _check_register_size(size)
                self.register_sizes[node.qubit.name] = size
            case ast.ClassicalDeclaration(type=ast.BitType(size=size)):
                _check_register_size(size)
            case ast.QuantumMeasurementStatement(target=None):
                # Qiskit needs a bit for every result.
                self.unnamed_result_count += 1
                bits = ast.Identifier(f"unnamed_result_{self.unnamed_result_count}")
                qubits = node.measure.qubit
                is_whole_register = isinstance(qubits, ast.Identifier)
                size = self.register_sizes.get(qubits.name) if is_whole_register else None
                yield ast.ClassicalDeclaration(ast.BitType(size), bits, None)
                node = replace(node, target=bits)
        yield node


def _check_register_size(size_node: Any) -> None:
    size = _get_literal_value(size_node)
    if size is not None and size > MAX_REGISTER:
        raise InputError(f"a register of {size}; the limit is {MAX_REGISTER}")


def _apply_assignment(symbol: str, old_value: Any, operand: Any) -> Any:
    """Return a variable's value after `=`, `+=` or the like. It keeps its type."""
    operation = BINARY_OPERATORS.get(symbol.removesuffix("="))
    new_value = operation(old_value, operand) if operation else operand
    return type(old_value)(new_value)


def _list_loop_steps(loop: ast.ForInLoop, values: Values) -> Sequence[Any] | None:
    """Return the values of the loop's variable, or None unless they are all known."""
    match _fold_expressions(loop.set_declaration, values):
        case ast.DiscreteSet(values=elements):
            numbers = [_get_literal_value(element) for element in elements]
            if None not in numbers:
                return numbers
        case ast.RangeDefinition(start=start, end=end, step=step):
            first = _get_literal_value(start)
            last = _get_literal_value(end)
            stride = _get_literal_value(step) if step else 1
            if None not in (first, last, stride):
                # A range of OpenQASM includes its end.
                past_last = last + 1 if stride > 0 else last - 1
                return range(first, past_last, stride)
    return None


def _evaluate(expression: Any, values: Values) -> Any:
    """Return an expression's number, or None if it is not known."""
    return _get_literal_value(_fold_expressions(expression, values))


def _get_literal_value(node: Any) -> Any:
    return node.value if type(node) in LITERALS.values() else None


def _make_literal(value: Any) -> Any:
    return LITERALS[type(value)](value)


def _fold_expressions(node: Any, values: Values) -> Any:
    """Return a copy of a node, or a list of them, with a literal for each known expression."""
    if isinstance(node, list):
        return [_fold_expressions(item, values) for item in node]
    if not isinstance(node, ast.QASMNode):
        return node
    if isinstance(node, ast.Identifier):
        return _make_literal(values[node.name]) if node.name in values else node
    children = {
        field.name: _fold_expressions(getattr(node, field.name), values)
        for field in fields(node)
        if field.init and field.name not in NAME_FIELDS
    }
    folded_node = replace(node, **children)
    # `replace` drops the node's place in the text, which messages need.
    folded_node.span = node.span
    return _apply_operation(folded_node)


def _apply_operation(node: Any) -> Any:
    """Return the literal result of an operation on literals, and any other node as it is."""
    match node:
        case ast.BinaryExpression():
            function = BINARY_OPERATORS.get(node.op.name)
            operands = [node.lhs, node.rhs]
        case ast.UnaryExpression():
            function = UNARY_OPERATORS.get(node.op.name)
            operands = [node.expression]
        case ast.FunctionCall():
            function = FUNCTIONS.get(node.name.name)
            operands = node.arguments
        case ast.Cast():
            function = TYPES.get(type(node.type))
            operands = [node.argument]
        case _:
            return node
    numbers = [_get_literal_value(operand) for operand in operands]
    if function is None or None in numbers:
        return node
    value = function(*numbers)
    if not math.isfinite(value):
        raise OverflowError("a number is too large")
    return _make_literal(value)
