"""Streaming a scenario's echo through the radar block."""

import dataclasses
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

from .. import _native
from .._base.types import LIGHT_MPS, Array, to_db
from .._model.antennas import cosines, direction_in_front
from .._scenario.radar import angle_ends, positions_wl, why_no_angles
from .._scenario.scenario import Scenario, model_of, source_of
from .chain import Chain
from .scan import run_scan, scan_beams, scanned_ends


@dataclass(frozen=True)
class TrueTarget:
    """A path of the scene, in a radar's units. An angle is None where the radar measures none."""

    range_m: float
    velocity_mps: float
    snr_db: float
    azimuth_deg: float | None
    elevation_deg: float | None


@dataclass(frozen=True)
class FoundTarget(TrueTarget):
    """An entry of the radar block's `targets` message."""

    range_std_m: float
    velocity_std_mps: float
    azimuth_std_deg: float | None
    elevation_std_deg: float | None
    delay_samples: float
    doppler_hz: float
    gain: Array


@dataclass(frozen=True)
class RadarEstimate:
    """One estimate, with the fields of the block's messages."""

    frames: int
    blind_speed_mps: float
    targets: list[FoundTarget]
    ranges_m: Array
    velocities_mps: Array
    map_db: Array
    azimuths_deg: Array
    angle_map_db: Array | None


def _scanned(scenario: Scenario) -> RadarEstimate:
    radar, targets = run_scan(scenario)
    names = [field.name for field in dataclasses.fields(FoundTarget)]
    rows = [{name: getattr(each, name) for name in names} for each in targets]
    return RadarEstimate(
        scenario.radar.get("frames", 1),
        radar.blind_speed_mps,
        [FoundTarget(**row | {"gain": row["gain"].ravel()}) for row in rows],
        radar.ranges_m,
        radar.velocities_mps,
        _or_blank(radar.map_db, radar),
        radar.azimuths_deg,
        radar.angle_map_db,
    )


def _or_blank(map_db: Array | None, radar: Any) -> Array:
    shape = len(radar.ranges_m), len(radar.velocities_mps)
    return np.full(shape, np.nan) if map_db is None else map_db


def sense(scenario: Scenario) -> RadarEstimate:
    from gnuradio import blocks

    if scanned_ends(scenario):
        return _scanned(scenario)
    sent, received = scenario.tx_streams, scenario.rx_streams
    radar = _native.radar(scenario.frame, **scenario.radar, tx_streams=sent, rx_streams=received)
    radar.set_log_level("error")
    frames = scenario.radar.get("frames", 1)
    chain = Chain(scenario, frames)
    for stream in range(sent):
        chain.graph.connect(chain.symbols(stream, frames), (radar, stream))
    for stream in range(received):
        chain.graph.connect((chain.demodulator, stream), (radar, sent + stream))
    stores = {port: blocks.message_debug() for port in ("targets", "map", "angle_map")}
    for port, store in stores.items():
        chain.graph.msg_connect(radar, port, store, "store")
    chain.run(radar, lambda: None)

    def map_of(port: str) -> Array | None:
        if not stores[port].num_messages():
            return None
        values = pmt.to_python(pmt.cdr(stores[port].get_message(0)))
        return np.reshape(values, (len(radar.ranges_m), -1))

    if map_of("map") is None:
        warnings.warn("the echo is all zeros or overflows, so there are no targets", stacklevel=2)
    message = pmt.to_python(stores["targets"].get_message(0))
    if message["at_max_targets"]:
        warnings.warn(
            "the radar reached its limit, so targets may be missing; raise radar.max_targets",
            stacklevel=2,
        )
    found = [FoundTarget(**each) for each in message["targets"]]
    return RadarEstimate(
        frames,
        radar.blind_speed_mps,
        found,
        radar.ranges_m,
        radar.velocities_mps,
        _or_blank(map_of("map"), radar),
        radar.azimuths_deg,
        map_of("angle_map"),
    )


def resolution(scenario: Scenario, frames: int) -> tuple[float, float]:
    """A cell's size in metres, and in metres a second."""
    rate = scenario.sample_rate_hz
    doppler_hz = rate / (frames * scenario.frame.samples)
    return LIGHT_MPS / (2 * rate), doppler_hz * LIGHT_MPS / (2 * scenario.carrier_hz)


def beamwidths(scenario: Scenario) -> Array:
    """A cell's size in the direction cosines along x and z; infinite where none is measured."""
    scene = model_of(scenario).scene
    spans = np.zeros(2)
    for end in _angle_ends(scenario):
        spans += np.ptp(positions_wl(scene, end), axis=0)
    return np.where(spans > 0, 1 / (spans + 0.5), np.inf)


def _angle_ends(scenario: Scenario) -> list[str]:
    keys, scene = source_of(scenario).written, model_of(scenario).scene
    scanned, plain = scanned_ends(scenario), angle_ends(keys, scene)
    return scanned + [end for end in plain if not scanned or end == "rx"]


def angles_note(scenario: Scenario) -> str:
    """What a reader must know if the angles are not those of arrival; else empty."""
    ends = _angle_ends(scenario)
    if not ends:
        return f"none: {why_no_angles(source_of(scenario).written, model_of(scenario).scene)}"
    return "" if "rx" in ends else "of departure, at tx"


def _true_angles(scenario: Scenario, time_s: float) -> list[tuple[float | None, float | None]]:
    """As the antennas can see them: from the front, and for a line, as if level with it."""
    model, ends = model_of(scenario), _angle_ends(scenario)
    scene, measured = model.scene, np.isfinite(beamwidths(scenario))
    receives = "rx" in ends or not ends
    if model.motion:
        legs = model.motion.routes(np.array([time_s])).paths()
        directions = (legs.arrivals_deg if receives else legs.departures_deg)[0]
    else:
        end, taken = (scene.rx, scene.arrivals) if receives else (scene.tx, scene.departures)
        directions = end.directions_deg[taken]
        if getattr(end.aperture, "ignores_elevation", False):
            directions = directions * [1, 0] + [0, 90]
    x, _, z = cosines(directions)
    x, z = x * measured[0], z * measured[1]
    seen = direction_in_front(x, z).tolist()
    return [(a if measured[0] else None, e if measured[1] else None) for a, e in seen]


def true_targets(scenario: Scenario, paths: list[_native.Path], time_s: float) -> list[TrueTarget]:
    """The scene's `paths` of that time as a radar would name them, in their own order."""
    loop = scenario.radar.get("loop_delay_samples", 0)
    return [
        TrueTarget(
            (path.delay_samples - loop) * LIGHT_MPS / (2 * scenario.sample_rate_hz),
            path.doppler_hz * LIGHT_MPS / (2 * scenario.carrier_hz),
            float(to_db(np.linalg.norm(path.gain) ** 2 / len(path.gain)))
            + (np.inf if scenario.snr_db is None else scenario.snr_db),
            *angles,
        )
        for path, angles in zip(paths, _true_angles(scenario, time_s), strict=True)
    ]


def truth(scenario: Scenario, time_s: float = 0) -> list[TrueTarget]:
    """The same, strongest first."""
    paths = scenario.paths(time_s)
    pairs = zip(paths, true_targets(scenario, paths, time_s), strict=True)
    return [true for _, true in sorted(pairs, key=lambda pair: -np.linalg.norm(pair[0].gain))]


def heard_truth(scenario: Scenario) -> list[TrueTarget]:
    """`truth`, but in a scan each SNR is the mean over the beams, as a found target's is."""
    if not scanned_ends(scenario) or scenario.snr_db is None:
        return truth(scenario)
    model = model_of(scenario)
    gains = [[p.gain for p in model.with_phases(beam).paths()] for beam in scan_beams(scenario)]
    snrs_db = to_db(np.mean(np.abs(gains) ** 2, axis=(0, 2, 3))) + scenario.snr_db
    heard = [
        dataclasses.replace(path, snr_db=float(snr_db))
        for path, snr_db in zip(true_targets(scenario, scenario.paths(), 0), snrs_db, strict=True)
    ]
    return sorted(heard, key=lambda path: -path.snr_db)


def cells_apart(
    scenario: Scenario, frames: int, found: Sequence[Any], true: Sequence[Any]
) -> Array:
    """[found, true]: their distances in resolution cells, over all that the radar measures."""

    def places(targets: Sequence[Any]) -> Array:
        keys = ("range_m", "velocity_mps", "azimuth_deg", "elevation_deg")
        table = np.array([[getattr(t, key) for key in keys] for t in targets], float).reshape(-1, 4)
        azimuth, elevation = np.radians(table[:, 2:].T)
        x = np.sin(azimuth) * np.nan_to_num(np.sin(elevation), nan=1)
        cell = [*resolution(scenario, frames), *beamwidths(scenario)]
        return np.column_stack([table[:, :2], x, np.cos(elevation)]) / cell

    # An angle that is missing counts for nothing.
    return np.linalg.norm(np.nan_to_num(places(found)[:, None] - places(true)), axis=2)
