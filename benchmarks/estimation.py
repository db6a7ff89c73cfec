"""The errors of `ekf` on drives that it was not tuned on. Seeds from 1000 on served the tuning."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

import esc_kit
import estimation_kit as kit
from common import Line

SLOW = True


def _within(what: str, errors: Sequence[float], limit: float, unit: str) -> Line:
    sizes = np.abs(errors)[np.isfinite(errors)]
    detail = (
        f"{len(sizes)} runs; median {np.median(sizes):.2g}{unit}, worst {sizes.max():.2g}{unit}"
    )
    share = 100 * np.mean(sizes <= limit)
    return Line(f"{what} within {limit:g}{unit}", share, "% of runs", ("at least", 100), detail)


def measure() -> Iterator[Line]:
    for controller in ("esc", "none"):
        runs = (esc_kit.run(kit.steering(seed, controller)) for seed in range(80))
        sideslip, friction = zip(
            *((kit.sideslip_error(run), kit.friction_error(run)) for run in runs), strict=True
        )
        yield _within(f"Limit steering, {controller}: RMS sideslip", sideslip, 0.5, " deg")
        yield _within(f"Limit steering, {controller}: friction", friction, 0.1, "")
    runs = (esc_kit.run(kit.braking(seed)) for seed in range(40))
    speed, friction = zip(
        *((100 * kit.speed_error(run), kit.friction_error(run)) for run in runs), strict=True
    )
    yield _within("ABS braking: speed", speed, 3, "%")
    yield _within("ABS braking: friction", friction, 0.1, "")
    errors = [1 - esc_kit.run(kit.dry_bend(seed))["mu_estimate"].min() for seed in range(80)]
    yield _within("Dry bend at 0.3 g: lowest friction", errors, 0.1, "")
    errors = [kit.sideslip_error(esc_kit.run(kit.race_track(seed))) for seed in range(10)]
    yield _within("Rough, banked track: RMS sideslip", errors, 0.5, " deg")._replace(target=None)
