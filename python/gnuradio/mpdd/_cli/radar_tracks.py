"""`mpdd radar --seconds`: a moving scene's tracks, beside the truth."""

import argparse
import collections
import pathlib
from dataclasses import asdict, dataclass

import numpy as np

from .._base.errors import prefixed
from .._link.following import Snapshot, follow
from .._scenario.scenario import Scenario
from . import common

INTERVAL_S = 0.05
_ERRORS = {
    "range_m": "range (m)",
    "velocity_mps": "velocity (m/s)",
    "azimuth_deg": "azimuth (deg)",
    "elevation_deg": "elevation (deg)",
}


@dataclass(frozen=True)
class Summary:
    """One track's life."""

    id: int
    first_s: float
    last_s: float
    truth_index: int | None
    """The path that it was on most often."""
    on_path: float
    """The share of its estimates in which it was on that path."""
    rms_errors: dict[str, float]
    """Against that path, over all its estimates."""


def _summary(number: int, snapshots: list[Snapshot]) -> Summary:
    life = [
        (snapshot, track, match)
        for snapshot in snapshots
        for track, match in zip(snapshot.tracks, snapshot.truth_indices, strict=True)
        if track.id == number
    ]
    span = life[0][0].time_s, life[-1][0].time_s
    matches = collections.Counter(match for *_, match in life if match is not None)
    if not matches:
        return Summary(number, *span, None, 0.0, {})
    ((path, count),) = matches.most_common(1)
    errors = {
        key: [getattr(track, key) - getattr(at.truth[path], key) for at, track, _ in life]
        for key in _ERRORS
        if getattr(life[0][1], key) is not None
    }
    rms = {key: float(np.sqrt(np.mean(np.square(each)))) for key, each in errors.items()}
    return Summary(number, *span, path, count / len(life), rms)


def _print_table(summaries: list[Summary], snapshots: list[Snapshot]) -> None:
    keys = [key for key in _ERRORS if getattr(snapshots[0].truth[0], key) is not None]
    print(f"\n{'':41} | RMS error")
    heads = "".join(f"{_ERRORS[key]:>16}" for key in keys)
    print(f"track  from (s)  to (s)  path  on it (%)  |{heads}")
    for each in summaries:
        path = "none" if each.truth_index is None else each.truth_index
        errors = "".join(f"{each.rms_errors[key]:16.3f}" for key in keys if key in each.rms_errors)
        print(
            f"{each.id:5} {each.first_s:9.3f} {each.last_s:7.3f} {path:>5} "
            f"{100 * each.on_path:10.0f}  |{errors}"
        )
    missed = set(range(len(snapshots[0].truth))) - {each.truth_index for each in summaries}
    if missed:
        print(f"paths with no track: {', '.join(map(str, sorted(missed)))}")


def run(arguments: argparse.Namespace, scenario: Scenario) -> int:
    interval_s = INTERVAL_S if arguments.interval is None else arguments.interval
    with (
        prefixed(f"{arguments.scenario}: --seconds: ", ValueError),
        common.progress_bar("tracking", "estimate") as progress,
    ):
        snapshots = follow(scenario, arguments.seconds, interval_s, progress)
    numbers = sorted({track.id for snapshot in snapshots for track in snapshot.tracks})
    summaries = [_summary(number, snapshots) for number in numbers]

    if arguments.output:
        from .._plots import figures, tracks  # Matplotlib is slow to import.

        name = pathlib.Path(arguments.scenario).name
        figures.save(tracks.tracks_figure(snapshots, name), arguments.output)
    frames = scenario.radar.get("frames", 1)
    if arguments.json:
        lists = {"tracks": list(map(asdict, summaries)), "estimates": list(map(asdict, snapshots))}
        about = {"frames": frames, "interval_s": interval_s}
        common.print_json(lists | about | common.gain_keys(scenario))
        return 0
    print(
        f"radar         {len(snapshots)} estimates of {frames} x {scenario.frame.symbols} symbols, "
        f"{interval_s:g} s apart"
    )
    print(common.gain_line(scenario))
    _print_table(summaries, snapshots)
    if arguments.output:
        print(f"\nwrote         {arguments.output}")
    return 0
