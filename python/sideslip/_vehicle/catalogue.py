"""The manoeuvres by name. Each is a `Manoeuvre` whose parameters are the [manoeuvre] keys."""

from __future__ import annotations

from sideslip._vehicle import lane_change, open_loop, path, replay, rollover
from sideslip._vehicle.manoeuvre import Manoeuvre

MANOEUVRES: dict[str, type[Manoeuvre]] = {
    "straight": Manoeuvre,
    "step_steer": open_loop.StepSteer,
    "ramp_steer": open_loop.RampSteer,
    "sine": open_loop.Sine,
    "sine_with_dwell": open_loop.SineWithDwell,
    "double_sine": open_loop.DoubleSine,
    "double_lane_change": lane_change.DoubleLaneChange,
    "circle": path.Circle,
    "path": path.FollowPath,
    "replay": replay.Replay,
    "j_turn": rollover.JTurn,
    "fishhook": rollover.Fishhook,
}
