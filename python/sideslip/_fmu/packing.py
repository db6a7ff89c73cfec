"""Finding operations that repeat four times, so that one vector instruction can do all four.

This is superword-level parallelism, after Larsen and Amarasinghe, "Exploiting Superword Level
Parallelism with Multimedia Instruction Sets". The seeds are four alike calls of sin, cos or atan.
Packs grow from them along the operands and along the users, while the four stay alike.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass

import casadi as ca

from sideslip._fmu.graph import Instruction

WIDTH = 4
SEEDS = (ca.OP_SIN, ca.OP_COS, ca.OP_ATAN)
_COMMUTATIVE = (ca.OP_ADD, ca.OP_MUL)
_SHAPE_DEPTH = 4


@dataclass(frozen=True, eq=False)
class Pack:
    """Up to four independent nodes of one operation. `operands` are those of each lane in turn."""

    lanes: tuple[Instruction, ...]
    operands: tuple[tuple[Instruction, ...], ...]


def has_seed(nodes: Sequence[Instruction]) -> bool:
    """Whether four independent calls of sin, cos or atan are alike."""
    packer = _Packer(nodes, ())
    packer.seed(1, WIDTH)
    return bool(packer.packs)


def find_packs(nodes: Sequence[Instruction], operations: Container[int]) -> dict[Instruction, Pack]:
    """The pack of each node that has one. Each call of sin, cos or atan has, if only of its own."""
    packer = _Packer(nodes, operations)
    for depth in range(_SHAPE_DEPTH, 0, -1):
        packer.seed(depth, WIDTH)
    packer.seed(0, 1)
    return packer.packs


class _Packer:
    def __init__(self, nodes: Sequence[Instruction], operations: Container[int]) -> None:
        self.packs: dict[Instruction, Pack] = {}
        self._operations = operations
        self._calls = [node for node in nodes if node.operation in SEEDS]
        self._bit = {node: 1 << index for index, node in enumerate(nodes)}
        self._users: dict[Instruction, list[Instruction]] = defaultdict(list)
        self._upstream: dict[
            Instruction, int
        ] = {}  # the nodes that must come first, as a set of bits
        self._shapes: dict[Instruction, list[int]] = {}  # equal where the trees are, to each depth
        self._calls_before: dict[Instruction, int] = {}
        numbers: dict[object, int] = {}
        for node in nodes:
            self._upstream[node] = 0
            for operand in dict.fromkeys(node.operands):
                self._users[operand].append(node)
                self._upstream[node] |= self._upstream[operand] | self._bit[operand]
            self._calls_before[node] = max(
                (self._calls_before[o] + (o.operation in SEEDS) for o in node.operands), default=0
            )
            self._shapes[node] = []
            for depth in range(_SHAPE_DEPTH + 1):
                below = sorted(self._shapes[o][depth - 1] for o in node.operands) if depth else []
                key = (node.operation, *below)
                self._shapes[node].append(numbers.setdefault(key, len(numbers)))

    def seed(self, depth: int, min_lanes: int) -> None:
        """Pack the calls that are alike to `depth`, from the last to the first, and grow them."""
        for last in reversed(self._calls):
            if last in self.packs:
                continue
            lanes = [last]
            for call in reversed(self._calls):
                alike = self._shapes[call][depth] == self._shapes[last][depth]
                # Unlike calls share a pack only if none of them would wait long for another.
                alike &= depth > 0 or self._calls_before[call] == self._calls_before[last]
                if alike and len(lanes) < WIDTH and self._can_join(call, lanes):
                    lanes.insert(0, call)
            if len(lanes) >= min_lanes:
                pack = self._add(lanes)
                if depth:
                    self._grow(pack)

    def _grow(self, seed: Pack) -> None:
        """Operands go first, as their lanes are known, while those of the users are a guess."""
        upwards, downwards = [seed], deque[Pack]()
        while upwards or downwards:
            if upwards:
                downwards.append(pack := upwards.pop())
                upwards += (self._add(lanes) for lanes in pack.operands if self._can_pack(lanes))
            elif users := self._alike_users(downwards[0]):
                upwards.append(self._add(users))
            else:
                downwards.popleft()

    def _alike_users(self, pack: Pack) -> list[Instruction]:
        """The four users, one of each lane, that are most alike."""
        best: tuple[int, list[Instruction]] = (0, [])
        for first in self._users[pack.lanes[0]]:
            lanes, score = [first], 1
            for lane in pack.lanes[1:]:
                candidates = [
                    user
                    for user in self._users[lane]
                    if user.operation == first.operation
                    and self._can_join(user, lanes)
                    and (pack.lanes[0], lane)
                    in zip(first.operands, self._aligned(first, user), strict=True)
                ]
                if candidates:
                    lanes.append(max(candidates, key=lambda user: self._match(first, user)))
                    score += self._match(first, lanes[-1])
            if len(lanes) == WIDTH and score > best[0] and self._can_pack(lanes):
                best = score, lanes
        return best[1]

    def _can_join(self, node: Instruction, lanes: Iterable[Instruction]) -> bool:
        return node not in self.packs and not any(
            node is lane
            or self._upstream[node] & self._bit[lane]
            or self._upstream[lane] & self._bit[node]
            for lane in lanes
        )

    def _can_pack(self, lanes: Sequence[Instruction]) -> bool:
        return lanes[0].operation in self._operations and all(
            node.operation == lanes[0].operation and self._can_join(node, lanes[:i])
            for i, node in enumerate(lanes)
        )

    def _add(self, lanes: Sequence[Instruction]) -> Pack:
        rows = (self._aligned(lanes[0], node) for node in lanes)
        pack = Pack(tuple(lanes), tuple(zip(*rows, strict=True)))
        self.packs |= dict.fromkeys(lanes, pack)
        # From now on, whatever needs one lane needs them all.
        own, before = sum(self._bit[node] for node in lanes), 0
        for node in lanes:
            before |= self._upstream[node]
        for node, upstream in self._upstream.items():
            if upstream & own:
                self._upstream[node] |= own | before
        self._upstream |= dict.fromkeys(lanes, before)
        return pack

    def _aligned(self, first: Instruction, node: Instruction) -> tuple[Instruction, ...]:
        """The node's operands, in the order that best matches those of `first`."""
        orders = [node.operands, node.operands[::-1]][: 1 + (node.operation in _COMMUTATIVE)]
        return max(orders, key=lambda order: sum(map(self._likeness, first.operands, order)))

    def _match(self, first: Instruction, node: Instruction) -> int:
        return sum(map(self._likeness, first.operands, self._aligned(first, node)))

    def _likeness(self, a: Instruction, b: Instruction) -> int:
        if a is b or (a in self.packs and self.packs[a] is self.packs.get(b)):
            return _SHAPE_DEPTH + 2
        return sum(x == y for x, y in zip(self._shapes[a], self._shapes[b], strict=True))
