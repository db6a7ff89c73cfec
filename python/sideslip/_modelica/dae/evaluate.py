"""Evaluates the DAE's expressions into CasADi. Loops are unrolled and functions inlined."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import casadi as ca
from casadi import SX

from sideslip._base.errors import InputError
from sideslip._modelica.dae import arrays
from sideslip._modelica.dae.arrays import RecordValue, Value, VaryingString, each, scalar
from sideslip._modelica.dae.scalars import ONE, both, either, select
from sideslip._modelica.dae.storage import Dae, Json, Node, SourceRange, variant
from sideslip._modelica.errors import unsupported

MAX_OPERATIONS = 1_000_000
MAX_CALL_DEPTH = 100

_UNASSIGNED = "is used without a value"
_LOOKUPS = ("coordinate", "function_value", "array_update", "call")


@dataclass(frozen=True)
class AssertCondition:
    """An assert."""

    holds: SX
    message: str
    fatal: bool
    place: SourceRange

    def only_if(self, condition: SX) -> AssertCondition:
        return replace(self, holds=either(ca.logic_not(condition), self.holds))


@dataclass(frozen=True)
class ZeroCrossing:
    """The equations change where `value` changes sign."""

    value: SX

    def only_if(self, condition: SX) -> ZeroCrossing:
        return ZeroCrossing(select(condition, self.value, ONE))


Effect = AssertCondition | ZeroCrossing
_Memo = dict[int, tuple[list[Value], list[Effect]]]


@dataclass
class CallFrame:
    """The loop indices and function variables that an expression sees."""

    depth: int = 0
    indices: dict[int, Sequence[int]] = field(default_factory=dict)
    arguments: Sequence[Value] = ()
    variables: dict[int, Value] = field(default_factory=dict)
    memo: _Memo = field(default_factory=dict)
    loop_memo: _Memo = field(default_factory=dict)

    def at(self, domain: int, point: Sequence[int]) -> CallFrame:
        return replace(self, indices={**self.indices, domain: point}, loop_memo={})


class ExpressionEvaluator:
    """Evaluating an expression appends the asserts and indicators inside it to `effects`.

    `coordinate(kind, index, place)` gives the value of time, a variable or a derivative.
    """

    def __init__(self, dae: Dae, coordinate: Callable[[str, int, SourceRange], Value]) -> None:
        self.effects: list[Effect] = []
        self.calls: list[tuple[Json, Sequence[Value]]] = []
        """Each function that was called, with its arguments."""
        self._dae = dae
        self._coordinate_value = coordinate
        self._model = CallFrame()
        self._operations = 0

    def value(self, index: int, scope: CallFrame | None = None) -> Value:
        node = self._dae.nodes[index]
        if node.kind == "call":
            # One call gives all outputs, and each of them is a node.
            return self._results(node.data["owner"], scope or self._model)[node.data["output"]]
        return self._results(index, scope or self._model)[0]

    def family(self, index: int, structure: Json | None) -> list[SX]:
        """The elements of an expression, over the loop that `structure` names if there is one."""
        if structure is None:
            return list(self.value(index).flat)
        ranges = self._dae.ranges(structure["domain"])
        view, details = variant(structure["scalar_view"])
        looped = {"BinderSubstitution": len(ranges), "RowMajorProjection": 0}.get(view)
        looped = details["binder_count"] if looped is None else looped
        return [
            element
            for point in self._points(ranges[:looped], structure["domain"])
            for element in self.value(index, self._model.at(structure["domain"], point)).flat
        ]

    def message(self, index: int, scope: CallFrame | None = None) -> str:
        count = len(self.effects)
        text = self.value(index, scope).item()
        del self.effects[count:]
        return str(text)

    def take_effects(self) -> list[Effect]:
        taken, self.effects = self.effects, []
        return taken

    def _results(self, index: int, scope: CallFrame) -> list[Value]:
        node = self._dae.nodes[index]
        memo = scope.loop_memo if node.in_loop else scope.memo
        if index in memo:
            results, effects = memo[index]
            self.effects += effects
            return results
        count = len(self.effects)
        try:
            results = self._call(node, scope) if node.kind == "call" else [self._node(node, scope)]
        except arrays.NotConstantError:
            construct = f"a size, exponent or String that is not constant, `{self._at(node).text}`,"
            raise unsupported(self._at(node), construct, "Make it a constant") from None
        # A node that is used twice in one expression must not double its effects.
        self.effects[count:] = {id(effect): effect for effect in self.effects[count:]}.values()
        memo[index] = results, self.effects[count:]
        self._spend(1 if node.kind in _LOOKUPS else results[0].size, node.provenance)
        return results

    def _node(self, node: Node, scope: CallFrame) -> Value:
        match node.kind:
            case "literal":
                kind, content = variant(node.data)
                return scalar(content if kind == "string" else SX(float(content)))
            case "coordinate":
                return self._coordinate(node, scope)
            case "function_value":
                return scope.variables[node.data["value"]]
            case "unary":
                return arrays.OPERATIONS[node.data["operator"]](*self._operands(node, scope))
            case "binary":
                return self._binary(node, scope)
            case "builtin" | "runtime_quotient_owner":
                return self._builtin(node, scope)
            case "conditional":
                return self._conditional(node, scope)
            case "array" if node.operands:
                return arrays.stack(self._operands(node, scope), [len(node.operands)])
            case "array":
                return arrays.array([], self._dae.type_of(node.data)["dimensions"])
            case "range":
                return self._range(node, scope)
            case "comprehension":
                return self._comprehension(node, scope)
            case "index":
                (base,) = self._operands(node, scope)
                return arrays.read(base, self._subscripts(node, scope, base))
            case "array_update":
                base, value = self._operands(node, scope)
                return arrays.updated(base, self._subscripts(node, scope, base), value)
            case "record":
                return scalar(RecordValue(tuple(self._operands(node, scope))))
            case "field":
                (base,) = self._operands(node, scope)
                fields = [record.fields[node.data["field"]] for record in base.flat]
                return arrays.stack(fields, base.shape)
            case "string_conversion":
                # An FMU's messages are fixed texts, so they show the expression, not its value.
                return scalar(VaryingString(f"<{self._at(node).text}>"))
        raise unsupported(self._at(node), f"`{self._at(node).text}`")

    def _at(self, node: Node) -> SourceRange:
        return self._dae.locate(node.provenance)

    def _spend(self, operations: int, provenance: Json) -> None:
        self._operations += operations
        if self._operations > MAX_OPERATIONS:
            raise InputError(
                f"{self._dae.locate(provenance)}: with its loops unrolled, the model has more than "
                f"the limit of {MAX_OPERATIONS:,} operations. Shorten the loops or arrays."
            )

    def _points(self, ranges: Sequence[range], domain: int) -> Iterator[Sequence[int]]:
        provenance = self._dae.storage["domains"][domain]["provenance"]
        self._spend(math.prod(map(len, ranges)), provenance)
        return itertools.product(*ranges)

    def _operands(self, node: Node, scope: CallFrame) -> list[Value]:
        return [self.value(operand, scope) for operand in node.operands]

    def _coordinate(self, node: Node, scope: CallFrame) -> Value:
        kind, content = variant(node.data)
        if kind == "binder":
            return scalar(SX(scope.indices[content["domain"]][content["ordinal"]]))
        if kind == "function_parameter":
            return scope.arguments[content["ordinal"]]
        return self._coordinate_value(kind, content, self._at(node))

    def _binary(self, node: Node, scope: CallFrame) -> Value:
        name = node.data["operator"]
        a, b = self._operands(node, scope)
        if name == "power" and a.ndim and arrays.number(b) < 0:
            raise InputError(
                f"{self._at(node)}: `{self._at(node).text}` is a negative power of a matrix, "
                "which Modelica does not have. Write x = A^(-1)*b as the equation A*x = b."
            )
        if name in arrays.RELATIONS and isinstance(next(a.flat, None), SX):
            self.effects += map(ZeroCrossing, arrays.OPERATIONS["subtract"](a, b).flat)
        return arrays.OPERATIONS[name](a, b)

    def _builtin(self, node: Node, scope: CallFrame) -> Value:
        name = node.data["builtin"]
        if name not in arrays.OPERATIONS:
            raise unsupported(self._at(node), f"the function `{name}`")
        count = len(self.effects)
        operands = self._operands(node, scope)
        if name in ("no_event", "smooth"):
            self._drop_indicators(count)
        elif name in ("floor", "ceil", "integer", "div", "mod", "rem"):
            ratio = functools.reduce(arrays.OPERATIONS["divide"], operands)
            self.effects += (ZeroCrossing(ca.sin(math.pi * element)) for element in ratio.flat)
        return arrays.OPERATIONS[name](*operands)

    def _drop_indicators(self, start: int) -> None:
        self.effects[start:] = [e for e in self.effects[start:] if isinstance(e, AssertCondition)]

    def _conditional(self, node: Node, scope: CallFrame) -> Value:
        branches: list[tuple[SX, Value]] = []
        reached = ONE
        for test, branch in zip(node.operands[:-1:2], node.operands[1::2], strict=True):
            condition = self._only_if(reached, test, scope).item()
            if condition.is_zero():
                continue
            result = self._only_if(both(reached, condition), branch, scope)
            if condition.is_constant():
                break
            branches.append((condition, result))
            reached = both(reached, ca.logic_not(condition))
        else:
            result = self._only_if(reached, node.operands[-1], scope)
        for condition, chosen in reversed(branches):
            result = each(functools.partial(arrays.if_else, condition), chosen, result)
        return result

    def _only_if(self, condition: SX, index: int, scope: CallFrame) -> Value:
        count = len(self.effects)
        value = self.value(index, scope)
        if not condition.is_one():
            self.effects[count:] = [effect.only_if(condition) for effect in self.effects[count:]]
        return value

    def _range(self, node: Node, scope: CallFrame) -> Value:
        start, *steps, stop = map(arrays.number, self._operands(node, scope))
        step = steps[0] if steps else 1
        count = max(0, math.floor((stop - start) / step + 1e-12) + 1)
        self._spend(count, node.provenance)
        return arrays.array((SX(start + i * step) for i in range(count)), [count])

    def _comprehension(self, node: Node, scope: CallFrame) -> Value:
        domain = node.data["domain"]
        ranges = self._dae.ranges(domain)
        values = [
            self.value(node.data["body"], scope.at(domain, point))
            for point in self._points(ranges, domain)
        ]
        return arrays.stack(values, [len(indices) for indices in ranges])

    def _subscripts(self, node: Node, scope: CallFrame, base: Value) -> list[Value | None]:
        subscripts = [None if at is None else self.value(at, scope) for at in node.subscripts]
        holds = arrays.in_bounds(base, subscripts)
        if not holds.is_one():
            message = f"a subscript of `{self._at(node).text}` is out of bounds"
            self.effects.append(AssertCondition(holds, message, True, self._at(node)))
        return subscripts

    def _call(self, node: Node, scope: CallFrame) -> list[Value]:
        function = self._dae.storage["functions"][node.data["function"]]
        external = function["external"]
        if external and not _is_mathematical(function):
            construct = f"the external function `{function['name']}`"
            raise unsupported(self._at(node), construct, "Write it in Modelica")
        if scope.depth >= MAX_CALL_DEPTH:
            construct = f"recursion of `{function['name']}` to a depth that is not a small constant"
            raise unsupported(self._at(node), construct, "Make the depth a constant or use a loop")
        body = CallFrame(scope.depth + 1, arguments=self._operands(node, scope))
        if external:
            arguments = (self.value(entry["input"], body) for entry in external["arguments"])
            return [arrays.OPERATIONS[external["symbol"]](*arguments)]
        self.calls.append((function, body.arguments))
        count = len(self.effects)
        self._execute(function["statements"], body)
        self._drop_indicators(count)  # Nothing in a function raises events.
        return [body.variables[output] for output in range(len(function["outputs"]))]

    def _execute(self, statements: Sequence[Json], outer: CallFrame) -> None:
        for kind, statement in map(variant, statements):
            # Variables change from one statement to the next, so nothing is remembered.
            scope = replace(outer, memo={}, loop_memo={})
            if kind == "for":
                domain = statement["domain"]
                for point in self._points(self._dae.ranges(domain), domain):
                    self._execute(statement["statements"], scope.at(domain, point))
            elif kind == "assertion":
                holds = self.value(statement["condition"], scope).item()
                message = self.message(statement["message"], scope)
                place = self._dae.locate(statement["provenance"])
                # Rumoca's own checks for unassigned variables also fail in correct functions.
                fatal = statement["level"] == "error" and _UNASSIGNED not in message
                self.effects.append(AssertCondition(holds, message, fatal, place))
            else:
                group = statement["assignments"] if kind == "assignment_group" else [statement]
                scope.variables.update({a["target"]: self.value(a["rhs"], scope) for a in group})


def _is_mathematical(function: Json) -> bool:
    """The standard library declares `sin` and its like as external functions."""
    external = function["external"]
    return (
        external["symbol"] in arrays.MATHEMATICAL
        and not any(external["linkage"].values())
        and len(function["outputs"]) == 1
        and external["result"] == 0
        and len(external["arguments"]) == 1 + (external["symbol"] == "atan2")
    )
