"""Streaming a scenario's echo through the radar block."""

import warnings
from dataclasses import dataclass

import numpy as np
import pmt

from .. import _native
from .._base.types import LIGHT_MPS, Array, to_db
from .._scenario.scenario import Scenario
from .chain import Chain


@dataclass(frozen=True)
class TrueTarget:
    """A path of the scene, in a radar's units."""

    range_m: float
    velocity_mps: float
    snr_db: float


@dataclass(frozen=True)
class FoundTarget(TrueTarget):
    """An entry of the radar block's `targets` message."""

    range_std_m: float
    velocity_std_mps: float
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


def sense(scenario: Scenario) -> RadarEstimate:
    from gnuradio import blocks

    sent, received = scenario.tx_streams, scenario.rx_streams
    radar = _native.radar(scenario.frame, **scenario.radar, tx_streams=sent, rx_streams=received)
    radar.set_log_level("error")
    frames = scenario.radar.get("frames", 1)
    chain = Chain(scenario, frames)
    for port in range(sent):
        chain.graph.connect(chain.symbols(port, frames), (radar, port))
    for port in range(received):
        chain.graph.connect((chain.demodulator, port), (radar, sent + port))
    targets, maps = blocks.message_debug(), blocks.message_debug()
    chain.graph.msg_connect(radar, "targets", targets, "store")
    chain.graph.msg_connect(radar, "map", maps, "store")
    chain.run(radar, lambda: None)

    map_db = np.full((len(radar.ranges_m), len(radar.velocities_mps)), np.nan)
    if maps.num_messages():
        map_db.flat[:] = pmt.to_python(pmt.cdr(maps.get_message(0)))
    else:
        warnings.warn("the echo is all zeros or overflows, so there are no targets", stacklevel=2)
    message = pmt.to_python(targets.get_message(0))
    if message["at_max_targets"]:
        warnings.warn(
            "the radar reached its limit, so targets may be missing; raise radar.max_targets",
            stacklevel=2,
        )
    found = [FoundTarget(**each) for each in message["targets"]]
    return RadarEstimate(
        frames, radar.blind_speed_mps, found, radar.ranges_m, radar.velocities_mps, map_db
    )


def resolution(scenario: Scenario, frames: int) -> tuple[float, float]:
    """A cell's size in metres, and in metres a second."""
    rate = scenario.sample_rate_hz
    doppler_hz = rate / (frames * scenario.frame.samples)
    return LIGHT_MPS / (2 * rate), doppler_hz * LIGHT_MPS / (2 * scenario.carrier_hz)


def truth(scenario: Scenario, time_s: float = 0) -> list[TrueTarget]:
    """The scene's paths as a radar would name them, strongest first."""
    loop = scenario.radar.get("loop_delay_samples", 0)
    paths = sorted(scenario.paths(time_s), key=lambda path: -np.linalg.norm(path.gain))
    return [
        TrueTarget(
            (path.delay_samples - loop) * LIGHT_MPS / (2 * scenario.sample_rate_hz),
            path.doppler_hz * LIGHT_MPS / (2 * scenario.carrier_hz),
            float(to_db(np.linalg.norm(path.gain) ** 2 / len(path.gain)))
            + (np.inf if scenario.snr_db is None else scenario.snr_db),
        )
        for path in paths
    ]
