"""The types of formulas that run on numbers, and on CasADi's symbols while they are traced."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from casadi import SX

Scalar: TypeAlias = "float | SX"
"""A number, or the symbol that stands for it. Choose by `np.where`, never by `if`."""

Array: TypeAlias = "np.ndarray | SX"

Values: TypeAlias = "Scalar | Array"
"""For a formula that applies to one number, or to each element."""
