"""What fits in a foreign plant, and the map that makes it fit."""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path

from sideslip._master.inspection import inspect_fmu
from sideslip._scenario.parts import LoopPart, fmu_part
from sideslip._scenario.schema import Foreign, MapEntry
from sideslip._signals import PLANT_INPUTS, SIGNALS
from sideslip._study.check.names import propose_map
from sideslip._study.check.signs import SignCheck, check_signs

_USUAL_STEERING_RATIO = 16.0
_TEST_SPEED = 15.0


@dataclasses.dataclass
class PlantCheck:
    """`entries` is the map with its signs corrected."""

    part: LoopPart
    entries: dict[str, MapEntry]
    signs: SignCheck

    def map_toml(self) -> str:
        """The [plant.map] table, without the entries that say nothing."""
        lines = []
        for signal, entry in self.entries.items():
            keys = entry.model_dump(exclude_defaults=True)
            items = ", ".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in keys.items())
            if keys != {"name": signal}:
                text = f"{{ {items} }}" if len(keys) > 1 else items.removeprefix("name = ")
                lines.append(f"{signal} = {text}")
        return "\n".join(["[plant.map]", *lines]) if lines else ""


def check_fmu(path: Path) -> PlantCheck:
    """Guess an FMU's map, and correct it by a test drive."""
    entries = propose_map(inspect_fmu(path), _USUAL_STEERING_RATIO)
    drivable = {k: entry for k, entry in entries.items() if k in SIGNALS or k == "initial_speed"}
    offered = {"initial_speed": (_TEST_SPEED, "m/s")}
    check = check_part(
        fmu_part("plant", "plant", path, Foreign(map=drivable), str(path), offered), entries
    )
    if "steer" in entries and entries["steer"].gain != 1:
        check.signs.warnings.append(
            f"{entries['steer'].name} looks like a handwheel angle. The gain of "
            f"{_USUAL_STEERING_RATIO:g} is a guess: put in the steering ratio."
        )
    return check


def check_part(part: LoopPart, entries: dict[str, MapEntry]) -> PlantCheck:
    """Test-drive a plant with this map."""
    is_plant = part.inputs.keys() & PLANT_INPUTS.keys() and part.outputs.keys() & SIGNALS.keys()
    unusable = "It has no input or no output that is recognisably a vehicle's. Map them by hand."
    signs = check_signs(part) if is_plant else SignCheck(warnings=[unusable])
    entries = dict(entries)
    for signal in signs.flipped:
        entry = entries.get(signal) or MapEntry(name=signal)
        entries[signal] = entry.model_copy(update={"gain": -entry.gain})
    return PlantCheck(part, entries, signs)
