"""A vehicle's parameters: one set feeds the plant and the controller design.

Only independent quantities are stored, so that changing one leaves no other stale. The
sprung mass and the roll arm follow from them, here and in the Modelica library.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from sideslip._base.schema import Table, in_unit
from sideslip._base.units import GRAVITY
from sideslip._vehicle.axles import AXLES, at_axle, compliance_ratio

UNSPRUNG_SHARE = 0.12
_RIDE_FREQUENCY = 2 * math.pi * 1.4
_RIDE_DAMPING_RATIO = 0.3
_ROLL_PER_G = math.radians(5)

_ROLL_STIFFNESS = "Of the axle's springs, bar and tyres together; by default at most 5 deg per g"
_DAMPING = "Of the axle's dampers; by default 30% of critical in ride"
_SPRING = "Of one spring, at the wheel; by default 1.4 Hz in ride"

Keys = dict[str, float]


def within(low: float, high: float, unit: str = "") -> AfterValidator:
    """A range check whose message suggests the likely mistake."""

    def check(value: float) -> float:
        if low <= value <= high:
            return value
        remedy = (
            "Give it as a positive number."
            if low <= -value <= high
            else f"A bare number is in {unit}; write any other unit in a string."
            if unit
            else "Check the value."
        )
        raise ValueError(
            f"{value:g} is outside the plausible range of {f'{low:g} to {high:g} {unit}'.strip()}. "
            + remedy
        )

    return AfterValidator(check)


Mass = Annotated[float, in_unit("kg"), within(0.5, 2e5, "kg")]
Length = Annotated[float, in_unit("m"), within(0.005, 30, "m")]
Height = Annotated[float, in_unit("m"), within(-1, 5, "m")]
_Inertia = Annotated[float, in_unit("kg.m2"), within(1e-6, 1e8, "kg.m2")]
_Cornering = Annotated[float, in_unit("N/rad"), within(1, 1e8, "N/rad")]
_Spring = Annotated[float, in_unit("N/m"), within(1, 1e9, "N/m")]
_RollSpring = Annotated[float, in_unit("N.m/rad"), within(1e-3, 1e9, "N.m/rad")]
_RollDamper = Annotated[float, in_unit("N.m.s/rad"), within(0, 1e8, "N.m.s/rad")]
_Share = Annotated[float, in_unit(""), within(0, 1)]
_Toe = Annotated[float, in_unit("rad"), within(-0.09, 0.09, "rad")]
_Camber = Annotated[float, in_unit("rad"), within(-0.2, 0.2, "rad")]
_RollSteer = Annotated[float, in_unit(""), within(-1, 1)]
_RollCamber = Annotated[float, in_unit(""), within(-2, 2)]
_Compliance = Annotated[float, in_unit("rad/N"), within(-0.01, 0.01, "rad/N")]
_Grip = Annotated[float, in_unit(""), within(0.05, 5)]
_Downforce = Annotated[float, in_unit("m2"), within(-10, 10, "m2")]
_Preload = Annotated[float, in_unit("N.m"), within(0, 1e6, "N.m")]
_Travel = Annotated[float, in_unit("m"), within(0, 1, "m")]
_Difference = Annotated[float, in_unit("m"), within(-5, 5, "m")]
_Number = Annotated[float, in_unit("")]
Shape = Annotated[float, in_unit(""), within(1, 1.9)]
Curvature = Annotated[float, in_unit(""), within(-10, 0.99)]


def _key(description: str, default: float | Callable[[Keys], float] | None = None) -> Any:
    """A key, whose default may be a rule that uses the keys above it."""
    if callable(default):
        return Field(default_factory=default, validate_default=True, description=description)
    return Field(... if default is None else default, description=description)


def _wheelbase(v: Keys) -> float:
    return v["cg_to_front"] + v["cg_to_rear"]


def _sprung_mass(v: Keys) -> float:
    return v["mass"] - v["unsprung_mass"]


def sprung_height(v: Keys) -> float:
    """The height of the sprung mass's centre."""
    moment = v["mass"] * v["cg_height"] - v["unsprung_mass"] * v["wheel_radius"]
    return moment / _sprung_mass(v)


def _front_share(v: Keys) -> float:
    return v["cg_to_rear"] / _wheelbase(v)


def _spring(v: Keys, share: float) -> float:
    return share * _sprung_mass(v) / 2 * _RIDE_FREQUENCY**2


def _roll_damping(v: Keys, share: float) -> float:
    damper = share * _sprung_mass(v) * _RIDE_DAMPING_RATIO * _RIDE_FREQUENCY
    return damper * v["track"] ** 2 / 2


def _roll_stiffness(v: Keys, share: float) -> float:
    arm = max(sprung_height(v) - v["roll_centre_height"], v["cg_height"] / 2)
    return share * _sprung_mass(v) * GRAVITY * arm * (1 + 1 / _ROLL_PER_G)


def axle_roll_as_tyre_stiffness(v: Keys) -> float:
    """The tyres' vertical stiffness at which they alone give the stiffer axle's roll."""
    tracks = {axle: max(at_axle(v, "track", axle), v["track"] / 2) for axle in AXLES}
    return max(2 * v[f"roll_stiffness_{a}"] / track**2 for a, track in tracks.items())


def _tyre_stiffness(v: Keys) -> float:
    by_load = v["mass"] * GRAVITY / 4 / (0.05 * v["wheel_radius"])
    return max(by_load, 3 * axle_roll_as_tyre_stiffness(v))


class Vehicle(Table):
    """A vehicle's parameters, in SI units. It cannot be changed once it is made.

    A controller's ``design`` gets one as ``rig.vehicle``.

    Parameters
    ----------
    mass, yaw_inertia : float or str
        Of the whole vehicle, in kg and kg.m2. A string carries its own unit.
    cg_to_front, cg_to_rear, track, cg_height, wheel_radius : float or str
        In metres.
    cornering_stiffness_front, cornering_stiffness_rear : float or str
        Of both tyres of the axle at static load, in N/rad.
    **keys : float or str
        Any other key that the manual's page of vehicle keys lists. Each key is an attribute too.

    Examples
    --------
    >>> car = sideslip.Vehicle(
    ...     mass=1400, yaw_inertia=2100, cg_to_front=1.1, cg_to_rear=1.6, track=1.55,
    ...     cg_height="550 mm", wheel_radius=0.31, roll_steer_front=-0.1,
    ...     cornering_stiffness_front=90e3, cornering_stiffness_rear=100e3,
    ... )
    >>> round(car.effective_cornering_stiffness_front, -3)
    82000.0
    """

    mass: Mass = _key("Mass of the whole vehicle")
    yaw_inertia: _Inertia = _key("Yaw inertia of the whole vehicle")
    cg_to_front: Length = _key("From the centre of gravity to the front axle")
    cg_to_rear: Length = _key("From the centre of gravity to the rear axle")
    track: Length = _key("Mean of the front and the rear track")
    cg_height: Length = _key("Height of the centre of gravity")
    wheel_radius: Length = _key("Rolling radius")
    cornering_stiffness_front: _Cornering = _key("Of both front tyres at static load, positive")
    cornering_stiffness_rear: _Cornering = _key("Of both rear tyres at static load, positive")

    track_difference: _Difference = _key("Front track less rear track", 0.0)
    unsprung_mass: Annotated[float, in_unit("kg"), within(0, 1e5, "kg")] = _key(
        "Of all four corners; by default 12% of the mass", lambda v: UNSPRUNG_SHARE * v["mass"]
    )
    wheel_inertia: _Inertia = _key(
        "Spin inertia of one wheel; by default 0.007 mass wheel_radius^2",
        lambda v: 0.007 * v["mass"] * v["wheel_radius"] ** 2,
    )
    roll_inertia: _Inertia = _key(
        "Of the sprung mass about its centre; by default its radius of gyration is 0.4 track",
        lambda v: _sprung_mass(v) * (0.4 * v["track"]) ** 2,
    )
    pitch_inertia: _Inertia = _key(
        "Of the sprung mass about its centre; by default 0.9 yaw_inertia",
        lambda v: 0.9 * v["yaw_inertia"],
    )
    roll_centre_height: Height = _key(
        "Of the roll axis below the centre of gravity; by default 0.2 cg_height",
        lambda v: 0.2 * v["cg_height"],
    )
    roll_stiffness_front: _RollSpring = _key(
        _ROLL_STIFFNESS, lambda v: _roll_stiffness(v, _front_share(v))
    )
    roll_stiffness_rear: _RollSpring = _key(
        _ROLL_STIFFNESS, lambda v: _roll_stiffness(v, 1 - _front_share(v))
    )
    roll_damping_front: _RollDamper = _key(_DAMPING, lambda v: _roll_damping(v, _front_share(v)))
    roll_damping_rear: _RollDamper = _key(_DAMPING, lambda v: _roll_damping(v, 1 - _front_share(v)))
    spring_stiffness_front: _Spring = _key(_SPRING, lambda v: _spring(v, _front_share(v)))
    spring_stiffness_rear: _Spring = _key(_SPRING, lambda v: _spring(v, 1 - _front_share(v)))
    tyre_vertical_stiffness: _Spring = _key(
        "Of one tyre; by default it deflects by at most 5% of its radius", _tyre_stiffness
    )

    tyre_shape: Shape = _key("Pacejka's C", 1.3)
    tyre_curvature: Curvature = _key("Pacejka's E", -1.0)
    tyre_load_sensitivity: Annotated[float, in_unit(""), within(0, 0.5)] = _key(
        "Share of the friction that is lost at twice the static load", 0.1
    )
    tyre_stiffness_peak_load: Annotated[float, in_unit(""), within(1, 1e6)] = _key(
        "Load at which the cornering stiffness peaks, over the static load", 2.0
    )
    tyre_slip_stiffness: Annotated[float, in_unit(""), within(1, 100)] = _key(
        "Longitudinal force per unit of slip and of load", 18.0
    )
    rolling_resistance: Annotated[float, in_unit(""), within(0, 0.3)] = _key(
        "Rolling resistance per unit of load", 0.0
    )
    drag_area: Annotated[float, in_unit("m2"), within(0, 30, "m2")] = _key(
        "Drag coefficient times frontal area", 0.0
    )

    steering_ratio: Annotated[float, in_unit(""), within(1, 100)] = _key(
        "Handwheel angle over road-wheel angle", 16.0
    )
    drive_share_front: _Share = _key("The front axle's share of the driver's drive torque", 0.5)
    brake_share_front: _Share = _key(
        "The same for the brakes; by default its share of the load at 0.8 g, at most 0.9",
        lambda v: min(_front_share(v) + 0.8 * v["cg_height"] / _wheelbase(v), 0.9),
    )
    width: Length = _key("Of the body; by default 1.18 track", lambda v: 1.18 * v["track"])
    length: Length = _key("Of the body; by default 1.65 wheelbases", lambda v: 1.65 * _wheelbase(v))
    front_overhang: Annotated[float, in_unit("m"), within(0, 30, "m")] = _key(
        "From the front axle to the nose; by default 45% of both overhangs",
        lambda v: 0.45 * max(v["length"] - _wheelbase(v), 0),
    )

    toe_front: _Toe = _key("Of each wheel; positive is toe-in", 0.0)
    toe_rear: _Toe = _key("Of each wheel; positive is toe-in", 0.0)
    camber_front: _Camber = _key("At rest; negative with the top of the wheel inward", 0.0)
    camber_rear: _Camber = _key("At rest; negative with the top of the wheel inward", 0.0)
    roll_steer_front: _RollSteer = _key("Steer angle per roll angle, with ISO 8855 signs", 0.0)
    roll_steer_rear: _RollSteer = _key("Steer angle per roll angle, with ISO 8855 signs", 0.0)
    roll_camber_front: _RollCamber = _key("Lean of the wheels per roll angle of the body", 0.0)
    roll_camber_rear: _RollCamber = _key("Lean of the wheels per roll angle of the body", 0.0)
    compliance_steer_front: _Compliance = _key("Steer angle per lateral force of the axle", 0.0)
    compliance_steer_rear: _Compliance = _key("Steer angle per lateral force of the axle", 0.0)
    grip_front: _Grip = _key("Factor on the road's friction", 1.0)
    grip_rear: _Grip = _key("Factor on the road's friction", 1.0)
    downforce_area_front: _Downforce = _key("Downforce coefficient times area", 0.0)
    downforce_area_rear: _Downforce = _key("Downforce coefficient times area", 0.0)
    differential_lock_front: _Share = _key("Locking ratio; 0 is an open differential", 0.0)
    differential_lock_rear: _Share = _key("Locking ratio; 0 is an open differential", 0.0)
    differential_preload_front: _Preload = _key("Torque difference held without drive", 0.0)
    differential_preload_rear: _Preload = _key("Torque difference held without drive", 0.0)
    bump_travel_front: _Travel = _key("From rest to the bump stop; 1 m is out of reach", 1.0)
    bump_travel_rear: _Travel = _key("From rest to the bump stop; 1 m is out of reach", 1.0)
    rebound_travel_front: _Travel = _key("From rest to the rebound stop", 1.0)
    rebound_travel_rear: _Travel = _key("From rest to the rebound stop", 1.0)
    bump_stop_stiffness: Annotated[float, in_unit("N/m"), within(1, 1e10, "N/m")] = _key(
        "Of each stop, at the wheel; by default ten times the stiffer spring",
        lambda v: 10 * max(v["spring_stiffness_front"], v["spring_stiffness_rear"]),
    )
    ackermann: Annotated[float, in_unit(""), within(-2, 2)] = _key(
        "0 for parallel steering, 1 for ideal Ackermann steering", 0.0
    )
    relaxation_length: Annotated[float, in_unit("m"), within(0, 5, "m")] = _key(
        "Distance over which the lateral tyre force builds up", 0.0
    )
    pneumatic_trail: Annotated[float, in_unit("m"), within(0, 0.3, "m")] = _key(
        "Arm of the aligning moment at small slip", 0.0
    )
    camber_stiffness_ratio: _Share = _key("A tyre's camber over its cornering stiffness", 0.1)
    roll_centre_height_difference: _Difference = _key("Front roll centre above the rear one", 0.0)
    tyre_shape_difference: _Number = _key("Pacejka's C, front less rear", 0.0)
    tyre_curvature_difference: _Number = _key("Pacejka's E, front less rear", 0.0)

    @property
    def wheelbase(self) -> float:
        """The distance between the axles, in m."""
        return _wheelbase(self.__dict__)

    @property
    def sprung_mass(self) -> float:
        """The mass that the springs carry, in kg."""
        return _sprung_mass(self.__dict__)

    @property
    def roll_arm(self) -> float:
        """The height of the sprung mass's centre above the roll axis, in m."""
        return sprung_height(self.__dict__) - self.roll_centre_height

    @property
    def roll_gradient(self) -> float:
        """The steady roll angle per lateral acceleration, in rad per m/s2."""
        share = _front_share(self.__dict__)
        lean = share * self.roll_camber_front + (1 - share) * self.roll_camber_rear
        moment = self.sprung_mass * self.roll_arm + self.unsprung_mass * self.wheel_radius * lean
        return moment / (self.roll_stiffness_front + self.roll_stiffness_rear - moment * GRAVITY)

    @property
    def static_load_front(self) -> float:
        """The load on the front axle at rest, in N."""
        return self.mass * GRAVITY * self.cg_to_rear / self.wheelbase

    @property
    def static_load_rear(self) -> float:
        """The load on the rear axle at rest, in N."""
        return self.mass * GRAVITY * self.cg_to_front / self.wheelbase

    @property
    def effective_cornering_stiffness_front(self) -> float:
        """The front stiffness of the bicycle model that corners like this vehicle, in N/rad.

        It includes toe, camber, roll steer, compliance steer and the aligning moment.
        """
        return self.cornering_stiffness_front / compliance_ratio(self, "front")

    @property
    def effective_cornering_stiffness_rear(self) -> float:
        """The same for the rear axle, in N/rad."""
        return self.cornering_stiffness_rear / compliance_ratio(self, "rear")

    @property
    def understeer_gradient(self) -> float:
        """From the effective stiffnesses, in rad per m/s2. It is positive for understeer."""
        front = self.static_load_front / self.effective_cornering_stiffness_front
        rear = self.static_load_rear / self.effective_cornering_stiffness_rear
        return (front - rear) / GRAVITY
