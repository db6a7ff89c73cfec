"""The road and the air: what a plant sees unless a time table says otherwise."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from sideslip._base.schema import Table, in_unit
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Parameter, Setting
from sideslip._vehicle.axles import front_and_rear
from sideslip._vehicle.ports import reads, writes
from sideslip._vehicle.vehicle import Vehicle, within

MAX_PATCHES = 32
_FAR = 1e9
"""m. The edge of a patch that has none."""
_IDLE_STEPS = 1000
"""A road that never changes need hardly ever be stepped."""


def _four_values(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) != 4:
        raise ValueError("expected one number, or a list of four: fl, fr, rl, rr.")
    return value if isinstance(value, list | tuple) else [value] * 4


def _pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"expected [from, to], such as [40, 60], not {value!r:.60}.")
    return value


def _rising(ends: list[float]) -> list[float]:
    if ends[0] >= ends[1]:
        raise ValueError(f"{ends[0]:g} to {ends[1]:g} is empty. Give the smaller value first.")
    return np.clip(ends, -_FAR, _FAR).tolist()


_Friction = Annotated[float, in_unit(""), Field(ge=0, le=5)]
_Slope = Annotated[float, in_unit("rad"), within(-math.pi / 4, math.pi / 4, "rad")]
_Range = Annotated[
    list[Annotated[float, in_unit("m", infinite=True)]],
    BeforeValidator(_pair),
    AfterValidator(_rising),
]


class Patch(Table):
    """A rectangle of other friction, on the plant's x and y axes."""

    x: _Range | None = Field(default=None, description="[from, to] in m; by default without end")
    y: _Range | None = Field(default=None, description="[from, to] in m; by default the full width")
    mu: _Friction = Field(description="Friction coefficient on the patch")


class RoadTable(Table):
    """The [road] table."""

    mu: Annotated[list[_Friction], BeforeValidator(_four_values)] = Field(
        default=[1.0] * 4, description="Friction coefficient: one value, or fl, fr, rl, rr"
    )
    bank: _Slope = Field(default=0.0, description="Positive with the vehicle's right side down")
    grade: _Slope = Field(default=0.0, description="Positive uphill")
    patches: list[Patch] = Field(
        default_factory=list,
        max_length=MAX_PATCHES,
        description="Rectangles of other friction. Where they overlap, the later one holds",
    )


class Road(Block):
    """A uniform road, still air, and tyres at their nominal stiffness."""

    mu = writes("mu")
    wind_force = writes("wind_force")
    wind_moment = writes("wind_moment")
    stiffness_scale_front = writes("stiffness_scale_front")
    stiffness_scale_rear = writes("stiffness_scale_rear")
    bank = writes("bank")
    grade = writes("grade")
    tow_force = writes("tow_force")
    friction = Parameter(np.ones(4), "1", "Friction coefficient: fl, fr, rl, rr", minimum=0)
    bank_angle = Parameter(0.0, "rad", "Positive with the right side down")
    grade_angle = Parameter(0.0, "rad", "Positive uphill")

    def step(self) -> None:
        self.mu = self.friction
        self.bank, self.grade = self.bank_angle, self.grade_angle
        self.wind_force = self.wind_moment = self.tow_force = 0
        self.stiffness_scale_front = self.stiffness_scale_rear = 1


class PatchedRoad(Road):
    """A road with patches. Each wheel gets the friction at its own position."""

    x = reads("x")
    y = reads("y")
    yaw = reads("yaw")
    count = Setting(int, 1, "The number of patches in use", structural=True)
    patches = Parameter(np.zeros((MAX_PATCHES, 5)), "", "Each row: x from, to; y from, to; mu")
    wheel_x = Parameter(np.zeros(4), "m", "Each wheel, ahead of the centre of gravity")
    wheel_y = Parameter(np.zeros(4), "m", "Each wheel, to the left of it")

    def step(self) -> None:
        super().step()
        cos, sin = np.cos(self.yaw), np.sin(self.yaw)
        under_wheels = []
        for wheel in range(4):
            x = self.x + cos * self.wheel_x[wheel] - sin * self.wheel_y[wheel]
            y = self.y + sin * self.wheel_x[wheel] + cos * self.wheel_y[wheel]
            mu = self.friction[wheel]
            for row in range(self.count):
                x_from, x_to, y_from, y_to, patch_mu = (self.patches[row, k] for k in range(5))
                inside = (x >= x_from) * (x < x_to) * (y >= y_from) * (y < y_to)
                mu = np.where(inside, patch_mu, mu)
            under_wheels.append(mu)
        self.mu = under_wheels


def road_block(table: RoadTable, vehicle: Vehicle, step: float) -> Road:
    """The block for a scenario's road."""
    uniform = {"friction": table.mu, "bank_angle": table.bank, "grade_angle": table.grade}
    if not table.patches:
        return Road(period=_IDLE_STEPS * step, **uniform)
    rows = np.zeros((MAX_PATCHES, 5))
    for row, patch in enumerate(table.patches):
        rows[row] = *(patch.x or (-_FAR, _FAR)), *(patch.y or (-_FAR, _FAR)), patch.mu
    return PatchedRoad(
        period=step,
        count=len(table.patches),
        patches=rows,
        wheel_x=np.repeat([vehicle.cg_to_front, -vehicle.cg_to_rear], 2),
        wheel_y=np.outer(front_and_rear(vehicle, "track"), [0.5, -0.5]).ravel(),
        **uniform,
    )


def road_warnings(table: RoadTable, plant_inputs: Collection[str], *, linear: bool) -> list[str]:
    """A line for each key of the road that this plant cannot feel."""
    felt = {
        "bank": "bank" in plant_inputs,
        "grade": "grade" in plant_inputs and not linear,
        "patches": "mu_fl" in plant_inputs and not linear,
    }
    return [
        f"road.{key} has no effect on this plant. Use one that feels it, such as eight_dof."
        for key, is_felt in felt.items()
        if getattr(table, key) and not is_felt
    ]
