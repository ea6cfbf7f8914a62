"""Doubly-dispersive MIMO channels with metasurfaces, and the waveforms that cross them."""

from . import dsp
from ._input.errors import ScenarioError
from ._link import LinkResult, run_link
from ._native import VERSION as __version__
from ._native import Frame, Path, channel, demodulator, detector, modulator, radar
from ._radio_blocks import receiver, transmitter
from ._scenario import Scenario, TuningInterrupted, example_path, load_scenario, optimize
from ._scenario_channel import scenario_channel
from ._sweep.run import sweep
from ._tuner import tuner
from ._tuning.report import TuningReport

__all__ = [
    "Frame",
    "LinkResult",
    "Path",
    "Scenario",
    "ScenarioError",
    "TuningInterrupted",
    "TuningReport",
    "__version__",
    "channel",
    "demodulator",
    "detector",
    "dsp",
    "example_path",
    "load_scenario",
    "modulator",
    "optimize",
    "radar",
    "receiver",
    "run_link",
    "scenario_channel",
    "sweep",
    "transmitter",
    "tuner",
]
