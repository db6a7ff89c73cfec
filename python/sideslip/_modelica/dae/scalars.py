"""Scalar CasADi expressions: logic that folds constants, substitution, and affine forms."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence

import casadi as ca
from casadi import SX

ZERO, ONE = SX(0), SX(1)

Affine = dict[int | None, SX]
"""The coefficient of each unknown, by its `key`. Under None is the rest."""


def key(expression: SX) -> int:
    """Identifies an expression for as long as it is alive. `==` on SX builds a comparison."""
    return int(expression.element_hash())


def column(expressions: Iterable[SX]) -> SX:
    return ca.vertcat(SX(0, 1), *expressions)


def symbols_in(expression: SX) -> set[int]:
    return {key(symbol) for symbol in ca.symvar(expression)}


def share_subexpressions(expressions: SX) -> list[SX]:
    """The elements of a column with equal parts shared, so that equal ones have equal keys."""
    return ca.cse(expressions).elements()


def select(condition: SX, chosen: SX, otherwise: SX) -> SX:
    """An if-expression. A NaN in the other branch reaches neither value nor forward derivative."""
    if condition.is_constant():
        return otherwise if condition.is_zero() else chosen
    if ca.is_equal(chosen, otherwise):
        return chosen
    return ca.if_else(condition, chosen, otherwise)


def both(a: SX, b: SX) -> SX:
    if a.is_constant() or b.is_constant():
        return ZERO if a.is_zero() or b.is_zero() else b if a.is_constant() else a
    return ca.logic_and(a, b)


def either(a: SX, b: SX) -> SX:
    if a.is_constant() or b.is_constant():
        return b if a.is_zero() else a if b.is_zero() else ONE
    return ca.logic_or(a, b)


class Substitution:
    """Values for symbols. A value may use symbols that were defined before it."""

    def __init__(self) -> None:
        self._values: dict[int, tuple[SX, SX]] = {}

    def define(self, symbol: SX, value: SX, resolved: bool = False) -> SX:
        """A `resolved` value holds none of the defined symbols, so it need not be searched."""
        value = value if resolved else self(value)
        self._values[key(symbol)] = symbol, value
        return value

    def __call__(self, expression: SX) -> SX:
        pairs = [self._values[found] for found in symbols_in(expression) if found in self._values]
        if not pairs:
            return expression
        symbols, values = zip(*pairs, strict=True)
        return ca.substitute(expression, column(symbols), column(values))


def _operations(expression: SX) -> Iterator[tuple[SX, list[SX]]]:
    """Each node with its operands, operands first."""
    seen: set[int] = set()
    stack: list[tuple[SX, list[SX] | None]] = [(expression, None)]
    while stack:
        node, operands = stack.pop()
        if operands is not None:
            yield node, operands
        elif key(node) not in seen:
            seen.add(key(node))
            operands = [node.dep(i) for i in range(node.n_dep())] if not node.is_leaf() else []
            stack.append((node, operands))
            stack.extend((operand, None) for operand in operands)


def affine(expression: SX, unknowns: Collection[int]) -> Affine | None:
    """The expression as a sum of coefficients times unknowns, or None if it is not one.

    Derivatives cannot tell: those of `floor(x)` and `if x > 0` look constant.
    """
    forms: dict[int, Affine] = {}
    for node, operands in _operations(expression):
        if key(node) in unknowns:
            forms[key(node)] = {key(node): ONE, None: ZERO}
        elif any(key(operand) in forms for operand in operands):
            form = _combine(node.op(), [forms.get(key(part), {None: part}) for part in operands])
            if form is None:
                return None
            forms[key(node)] = form
    return forms.get(key(expression), {None: expression})


def _combine(operation: int, operands: Sequence[Affine]) -> Affine | None:
    a, b = operands[0], operands[-1]
    if operation in (ca.OP_NEG, ca.OP_TWICE):
        return {name: SX.unary(operation, term) for name, term in a.items()}
    if operation in (ca.OP_ADD, ca.OP_SUB):
        return {name: SX.binary(operation, a.get(name, ZERO), b.get(name, ZERO)) for name in a | b}
    if operation in (ca.OP_MUL, ca.OP_DIV) and len(b) == 1:
        return {name: SX.binary(operation, term, b[None]) for name, term in a.items()}
    if operation in (ca.OP_MUL, ca.OP_IF_ELSE_ZERO) and len(a) == 1:
        return {name: SX.binary(operation, a[None], term) for name, term in b.items()}
    return None


def isolate(residual: SX, unknown: SX) -> SX | None:
    """The value of `unknown` that makes `residual` zero, or None if it takes iteration.

    Undoing the outer operations one by one gives the formula that one would write by hand.
    """
    left, right = residual, ZERO
    while not left.is_leaf():
        operation = left.op()
        a, b = left.dep(0), left.dep(left.n_dep() - 1)
        first = ca.depends_on(a, unknown)
        if left.n_dep() == 2 and first and ca.depends_on(b, unknown):
            break
        if operation == ca.OP_NEG:
            right = -right
        elif operation == ca.OP_ADD:
            right = right - (b if first else a)
        elif operation == ca.OP_SUB:
            right = right + b if first else a - right
        elif operation == ca.OP_MUL:
            right = right / (b if first else a)
        elif operation == ca.OP_DIV:
            right = right * b if first else a / right
        elif operation == ca.OP_INV:
            right = 1 / right
        else:
            break
        left = a if first else b
    form = affine(left, {key(unknown)})
    return None if form is None else (right - form[None]) / form.get(key(unknown), ZERO)
