"""The picture of a moving scene's tracks, beside the truth."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._link.following import Snapshot
from .._link.tracker import Track
from .._model.antennas import cosines
from .figures import Figure

MOST_IN_LEGEND = 10
_OVER_TIME = {
    "range_m": "range (m)",
    "velocity_mps": "velocity (m/s), positive when closing",
    "azimuth_deg": "azimuth (degrees)",
    "elevation_deg": "elevation (degrees)",
}


def _from_above(_: float, each: Any) -> tuple[float, float]:
    if each.azimuth_deg is None:
        return np.nan, np.nan
    elevation_deg = 90 if each.elevation_deg is None else each.elevation_deg
    x, ahead, _z = cosines(np.array([[each.azimuth_deg, elevation_deg]]))
    return each.range_m * x[0], each.range_m * ahead[0]


def _over_time(key: str) -> Callable[[float, Any], tuple[float, float]]:
    return lambda time_s, each: (time_s, getattr(each, key))


def _draw(
    axes: Any, snapshots: list[Snapshot], place: Callable[[float, Any], tuple[float, float]]
) -> None:
    for index in range(len(snapshots[0].truth)):
        line = np.array([place(each.time_s, each.truth[index]) for each in snapshots], float)
        axes.plot(*line.T, color="0.3", linewidth=1, zorder=3, label=None if index else "truth")
    lives: dict[int, list[tuple[float, Track]]] = {}
    for snapshot in snapshots:
        for track in snapshot.tracks:
            lives.setdefault(track.id, []).append((snapshot.time_s, track))
    for count, (number, life) in enumerate(lives.items()):
        points = np.array([place(*each) for each in life], float)
        colour = f"C{count % 10}"
        faces = ["none" if track.misses else colour for _, track in life]
        label = f"track {number}" if count < MOST_IN_LEGEND else None
        axes.scatter(*points.T, s=20, facecolors=faces, edgecolors=colour, label=label)
    axes.grid(alpha=0.3)


def tracks_figure(snapshots: list[Snapshot], title: str) -> Figure:
    """Each measured value over time, and with an azimuth the scene from above."""
    keys = [key for key in _OVER_TIME if getattr(snapshots[0].truth[0], key) is not None]
    count = len(keys) + ("azimuth_deg" in keys)
    rows = 1 + (count > 3)
    columns = -(-count // rows)
    figure = Figure(figsize=(5.5 * columns, 4.4 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axes, key in zip(panels, keys, strict=False):
        _draw(axes, snapshots, _over_time(key))
        axes.set(xlabel="time (s)", ylabel=_OVER_TIME[key])
    if "azimuth_deg" in keys:
        _draw(panels[-1], snapshots, _from_above)
        panels[-1].plot(0, 0, "k^")
        panels[-1].set(xlabel="along the array (m)", ylabel="ahead of the radar (m)")
        panels[-1].set_aspect("equal", "datalim")
    panels[0].legend()
    figure.suptitle(f"{title}: a hollow mark is a prediction", parse_math=False, usetex=False)
    return figure
