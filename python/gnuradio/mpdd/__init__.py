"""Doubly-dispersive MIMO channels with metasurfaces, and the waveforms that cross them."""

from . import dsp, plot
from ._air.block import air_link
from ._air.control import AirControl
from ._base.errors import ScenarioError
from ._blocks import companion
from ._blocks.radar_transceiver import radar_transceiver
from ._blocks.radio import receiver, transmitter
from ._blocks.scenario_channel import scenario_channel
from ._blocks.tracker import tracker
from ._blocks.tuner import tuner
from ._link.run import LinkResult, run_link
from ._link.scan import scan
from ._link.simulation import Simulation, simulate
from ._native import VERSION as __version__
from ._native import (
    Frame,
    Path,
    channel,
    command_gate,
    demodulator,
    detector,
    estimator,
    impairments,
    modulator,
    packet_radar,
    pilot_inserter,
    pilot_remover,
    radar,
)
from ._optimize.measured import optimize_measured
from ._optimize.report import TuningReport
from ._scenario.scenario import Scenario, TuningInterrupted, example_path, load_scenario, optimize
from ._sweep.run import sweep

__all__ = [
    "AirControl",
    "Frame",
    "LinkResult",
    "Path",
    "Scenario",
    "ScenarioError",
    "Simulation",
    "TuningInterrupted",
    "TuningReport",
    "__version__",
    "air_link",
    "channel",
    "command_gate",
    "companion",
    "demodulator",
    "detector",
    "dsp",
    "estimator",
    "example_path",
    "impairments",
    "load_scenario",
    "modulator",
    "optimize",
    "optimize_measured",
    "packet_radar",
    "pilot_inserter",
    "pilot_remover",
    "plot",
    "radar",
    "radar_transceiver",
    "receiver",
    "run_link",
    "scan",
    "scenario_channel",
    "simulate",
    "sweep",
    "tracker",
    "transmitter",
    "tuner",
]
