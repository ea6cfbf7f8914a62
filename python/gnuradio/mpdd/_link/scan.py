"""Angles behind a SIM, from a scan over a codebook of its phases.

Each beam gets the same frames, so that the radar can take the beams as the streams of one array.
"""

from dataclasses import dataclass

import numpy as np

from .. import _native
from .._base.errors import ScenarioError, refuse
from .._base.types import Array, FileName
from .._model import codebook
from .._model.scene import Phases, Scene
from .._scenario.radar import is_monostatic, positions_wl
from .._scenario.scenario import Scenario, as_scenario, model_of, source_of
from .chain import check_frames, data_table
from .impaired import ImpairedChannel, spare_samples

MOST_STREAMS = 512
"""Beams times received streams."""
MOST_PAIRS = 1 << 20
"""Of an element at one end and one at the other."""


def scanned_ends(scenario: Scenario) -> list[str]:
    """Those whose SIMs follow the scan; none without the key `radar.scan`."""
    keys, scene = source_of(scenario).written, model_of(scenario).scene
    if "scan" not in keys.get("radar", {}):
        return []
    ends = [end for end in ("rx", "tx") if scene.ends[end].sim]
    if not ends:
        raise ScenarioError("radar.scan needs a SIM, at rx or at tx")
    if scenario.tx_streams > 1 or scene.following:
        raise ScenarioError("radar.scan needs one sent stream, and no svd beamformer")
    if is_monostatic(keys, scene):
        return ends
    if ends[0] == "tx" and scenario.rx_streams > 1:
        raise ScenarioError(
            "radar.scan with a SIM at tx alone needs one received stream, unless the echoes come "
            "back from the directions in which they left. In the chapter's geometry, a line that "
            "is to see their elevation must be written as antennas: [N, 1]"
        )
    return ends[:1]


def _weights(scene: Scene, end: str, phases: Phases) -> Array:
    """[streams, elements], as baseband gains."""
    own = scene.ends[end]
    outer = own.aperture.smoothed(own.radiate(phases.get(end))[0])
    return outer.conj() if scene.baseband else outer


def _joint_array(scene: Scene, ends: list[str], beams: list[Phases]) -> tuple[Array, Array]:
    """The positions and weights of an array whose pattern is the product of those of the ends."""
    from scipy import sparse

    if len(ends) == 1:
        weights = [_weights(scene, ends[0], beam) for beam in beams]
        return positions_wl(scene, ends[0]), np.vstack(weights)
    heard, sent = positions_wl(scene, "rx"), positions_wl(scene, "tx")
    if (pairs := len(heard) * len(sent)) > MOST_PAIRS:
        refuse("radar.scan: the atoms of rx x those of tx", pairs, f"at most {MOST_PAIRS}")
    sums = np.round(heard[:, None] + sent, 9).reshape(-1, 2)
    positions, taken = np.unique(sums, axis=0, return_inverse=True)
    merge = sparse.csr_array((np.ones(pairs), (taken.ravel(), np.arange(pairs))))
    weights = [
        merge @ np.outer(row, _weights(scene, "tx", beam)[0]).ravel()
        for beam in beams
        for row in _weights(scene, "rx", beam)
    ]
    return positions, np.array(weights)


def echoes(scenario: Scenario, beams: list[Phases], x: Array) -> Array:
    """[beams x received streams, frames, N]. The paths are those at each dwell's start."""
    model, frame, rate = model_of(scenario), scenario.frame, scenario.sample_rate_hz
    dwell = _native.modulate(frame, x).ravel()
    channel = _native.Channel(model.paths(), rate, scenario.noise_power, scenario.seed, True)
    latency, end = channel.latency_samples(), len(beams) * len(dwell)
    for start, beam in zip(range(0, end, len(dwell)), beams, strict=True):
        channel.set_paths(model.with_phases(beam).paths(start / rate), *[start + latency] * 2)
    sent = np.pad(np.tile(dwell, len(beams)), (0, latency + spare_samples(scenario, end)))
    heard = ImpairedChannel(scenario, channel).process(sent[None], last=True)
    frames = heard[:, latency : latency + end].reshape(len(heard), len(beams), len(x), -1)
    return _native.demodulate(frame, frames.swapaxes(0, 1).reshape(-1, len(x), frame.samples))


@dataclass(frozen=True)
class Scan:
    """A radar, the beams that it is to hear, and the array that it takes them for."""

    radar: _native.Radar
    beams: list[Phases]
    positions_wl: Array
    weights: Array
    dwell_starts: Array


def scan_beams(scenario: Scenario) -> list[Phases]:
    model, keys, ends = model_of(scenario), source_of(scenario).written, scanned_ends(scenario)
    if not ends:
        raise ScenarioError("radar.scan is missing; give it, as in radar: {scan: {}}")
    scene, given = model.scene, keys["radar"]["scan"]
    widest = max((scene.ends[end] for end in ends), key=lambda end: len(end.aperture))
    spans = given.get("azimuth_deg", [-60, 60]), given.get("elevation_deg", [75, 105])
    directions = codebook.sector(widest, *map(np.array, spans))
    if (streams := len(directions) * scenario.rx_streams) > MOST_STREAMS:
        allowed = f"at most {MOST_STREAMS}; narrow its azimuth_deg or elevation_deg"
        refuse("radar.scan: beams x received streams", streams, allowed)
    return [
        {end: codebook.pointed(scene.ends[end], model.phases[end], direction) for end in ends}
        for direction in directions
    ]


def planned(scenario: Scenario) -> Scan:
    model, ends, beams = model_of(scenario), scanned_ends(scenario), scan_beams(scenario)
    scene, frame = model.scene, scenario.frame
    seeing = ["rx", "tx"] if ends == ["tx"] and scenario.rx_streams > 1 else ends
    positions, weights = _joint_array(scene, seeing, [model.phases | beam for beam in beams])
    options = {key: value for key, value in scenario.radar.items() if "positions" not in key}
    frames = options.get("frames", 1)
    starts = np.repeat(np.arange(len(beams)), scenario.rx_streams) * frames * frame.samples
    radar = _native.Radar(
        frame, **options, rx_positions_wl=positions, rx_weights=weights, dwell_starts=starts
    )
    check_frames(scenario)
    return Scan(radar, beams, positions, weights, starts)


def run_scan(scenario: Scenario) -> tuple[_native.Radar, list[_native.Target]]:
    plan, frame, frames = planned(scenario), scenario.frame, scenario.radar.get("frames", 1)
    x = frame.points[np.resize(data_table(scenario, frames)[0], (frames, frame.symbols))]
    return plan.radar, plan.radar.estimate(x, echoes(scenario, plan.beams, x))


def scan(scenario: Scenario | FileName) -> list[_native.Target]:
    """The targets, with their angles, that a scenario's `radar.scan` finds behind its SIMs.

    A target's `gain` has a row for each beam.
    """
    return run_scan(as_scenario(scenario))[1]
