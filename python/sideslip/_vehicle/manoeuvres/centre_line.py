"""From a few points or a noisy log to the smooth, evenly spaced line that a driver follows."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from sideslip._base.errors import InputError

MAX_POINTS = 50_000
_MAX_KERNEL = 200
"""Points in one standard deviation of the smoothing."""
_SHARPEST_TURN = math.radians(135)
_EQUATOR = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694_38e-3
"""Of the WGS 84 ellipsoid."""


def read_points(path: Path, columns: tuple[str, str], *, geographic: bool) -> np.ndarray:
    """Positions x + iy from two columns of a log: x and y, or longitude and latitude."""
    (times, x), (y_times, y) = (_column(path, c, "deg" if geographic else "m") for c in columns)
    if not np.array_equal(times, y_times):
        y = np.interp(times, y_times, y)
    if not geographic:
        return x + 1j * y
    fixed = (x != 0) | (y != 0)  # Receivers log zeros until they have a fix.
    if np.abs(y).max() > 90 or np.abs(x).max() > 360 or not fixed.any():
        raise InputError(f"{path}: these are no degrees of longitude and latitude. Check them.")
    longitude, latitude = np.unwrap(np.radians(x[fixed])), np.radians(y[fixed])
    flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude[0]) ** 2
    east = (longitude - longitude[0]) * np.cos(latitude)
    north = (latitude - latitude[0]) * (1 - _ECCENTRICITY_SQUARED) / flattening
    return _EQUATOR / math.sqrt(flattening) * (east + 1j * north)


def _column(path: Path, column: str, unit: str) -> tuple[np.ndarray, np.ndarray]:
    from sideslip._io.logs import read_signal

    try:
        return read_signal(path, column, unit)
    except InputError:
        # A table of points needs no time: its rows give the order.
        return read_signal(path, column, unit, rate=1.0)


def centre_line(
    points: np.ndarray, spacing: float, smoothing: float, *, closed: bool
) -> tuple[np.ndarray, float]:
    """Evenly spaced positions x + iy along the smoothed polygon, and their spacing."""
    corners = _thinned(points, spacing)
    if closed and abs(corners[-1] - corners[0]) < spacing:
        corners = corners[:-1]
    if len(corners) < 2 + closed:
        raise InputError(
            f"the path needs at least {2 + closed} points that lie {spacing:.2g} m apart. "
            "Give x and y in metres, or name latitude_column and longitude_column."
        )
    corners = np.append(corners, corners[0]) if closed else corners
    sides = np.diff(corners)
    turns = np.abs(np.angle(sides[1:] / sides[:-1]))
    if (turns > _SHARPEST_TURN).any():
        at = corners[1 + np.argmax(turns > _SHARPEST_TURN)]
        raise InputError(
            f"the path doubles back at x = {at.real:.6g} m, y = {at.imag:.6g} m. Put the points "
            "in driving order, and remove jumps. For a noisy log, raise smoothing."
        )
    distance = np.concatenate([[0], np.cumsum(np.abs(sides))])
    count = max(math.ceil(distance[-1] / spacing), 4)
    if count > MAX_POINTS:
        raise InputError(
            f"the path is {distance[-1] / 1000:.4g} km long, but the limit is "
            f"{MAX_POINTS * spacing / 1000:.3g} km. Shorten it, or check its unit."
        )
    spacing = distance[-1] / count
    line = np.interp(spacing * np.arange(count + (not closed)), distance, corners)
    width = min(smoothing / spacing, _MAX_KERNEL)
    # Tukey's twicing: smoothing the residual too keeps the radius of a bend.
    smooth = _smoothed(line, width, closed)
    return smooth + _smoothed(line - smooth, width, closed), spacing


def _thinned(points: np.ndarray, spacing: float) -> np.ndarray:
    """Without points close to the last one kept: at standstill their noise would add length."""
    kept = [points[0]]
    for point in points[1:].tolist():
        if abs(point - kept[-1]) >= spacing:
            kept.append(point)
    return np.array(kept)


def _smoothed(line: np.ndarray, width: float, closed: bool) -> np.ndarray:
    """A Gaussian filter, `width` points wide. The ends of an open line stay where they are."""
    reach = math.ceil(4 * width)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-3)) ** 2)
    padded = (
        np.pad(line, reach, "wrap")
        if closed
        else np.pad(line, reach, "reflect", reflect_type="odd")
    )
    return np.convolve(padded, kernel / kernel.sum(), "valid")
