"""Solves a small linear system symbolically, without trusting any one entry to be non-zero."""

from __future__ import annotations

import math

import casadi as ca
from casadi import SX

from sideslip._modelica.dae.scalars import ONE, ZERO, select

Matrix = list[list[SX]]


def solve_linear(matrix: Matrix, right: list[SX]) -> list[SX]:
    """The solution, which is finite wherever the matrix is regular."""
    if len(right) == 1:
        return [SX(math.nan) if matrix[0][0].is_zero() else right[0] / matrix[0][0]]
    if len(right) <= 3:
        return _cramer(matrix, right)
    return _eliminate([[*row, entry] for row, entry in zip(matrix, right, strict=True)])


def _cramer(matrix: Matrix, right: list[SX]) -> list[SX]:
    """One division and no branches. Cofactors of parameters can be computed ahead."""
    size = range(len(right))
    cofactors = [[_cofactor(matrix, i, j) for j in size] for i in size]
    determinant = sum((matrix[0][j] * cofactors[0][j] for j in size), ZERO)
    if determinant.is_zero():
        return [SX(math.nan) for _ in size]
    scale = ONE / determinant
    return [sum((cofactors[i][j] * right[i] for i in size), ZERO) * scale for j in size]


def _cofactor(matrix: Matrix, i: int, j: int) -> SX:
    m = [row[:j] + row[j + 1 :] for row in matrix[:i] + matrix[i + 1 :]]
    minor = m[0][0] if len(m) == 1 else m[0][0] * m[1][1] - m[0][1] * m[1][0]
    return -minor if (i + j) % 2 else minor


def _eliminate(rows: Matrix) -> list[SX]:
    """Gaussian elimination whose rows are exchanged at run time. Zeros cost nothing."""
    remaining = list(range(len(rows)))
    pivots: list[tuple[int, list[SX]]] = []
    pattern = [{j for j in remaining if not row[j].is_zero()} for row in rows]
    live = set(remaining)
    while remaining:
        # The column with the fewest entries causes the fewest exchanges and the least fill.
        j = min(remaining, key=lambda j: sum(j in pattern[i] for i in live))
        remaining.remove(j)
        first, *others = sorted(i for i in live if j in pattern[i]) or [min(live)]
        live.remove(first)
        pivot = rows[first]
        for i in others:
            pattern[first] |= pattern[i]
            columns = [*pattern[first], -1]
            larger = ca.fabs(rows[i][j]) > ca.fabs(pivot[j])
            for k in columns:
                a, b = pivot[k], rows[i][k]
                pivot[k], rows[i][k] = select(larger, b, a), select(larger, a, b)
        for i in others:
            factor = rows[i][j] / pivot[j]
            for k in [*pattern[first] - {j}, -1]:
                rows[i][k] = rows[i][k] - factor * pivot[k]
            rows[i][j] = ZERO
            pattern[i] = {k for k in pattern[first] if not rows[i][k].is_zero()}
        pivots.append((j, pivot))
    solution: dict[int, SX] = {}
    for j, row in reversed(pivots):
        known = (row[k] * value for k, value in solution.items() if not row[k].is_zero())
        solution[j] = (row[-1] - sum(known, ZERO)) / row[j]
    return [solution[j] for j in range(len(rows))]
