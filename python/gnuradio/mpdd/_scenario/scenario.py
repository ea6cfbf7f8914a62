"""Scenarios: a scene, a frame and a noise level, loaded from YAML or built in code."""

import copy
import os
import pathlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _native
from .._base.errors import ScenarioError, one_of, prefixed, refuse
from .._base.files import write_arrays, write_whole
from .._base.types import LIGHT_MPS, Array, FileName, Keys, Progress, to_db
from .._model.scene import Phases
from .._model.track import Track
from .._native import Frame, Path
from .._optimize.ensemble import fading_power, warn_of_slow_beats
from .._optimize.objectives import UserObjective
from .._optimize.report import TuningReport
from .._optimize.run import Tuning
from . import build, document, places, schema, yaml_io
from .hardware import write_phases
from .phase_tables import table_bytes

EXAMPLES = pathlib.Path(__file__).parents[1] / "examples"
LINK_KEYS = ("snr_db", "snr_reference", "frame", "detector", "radar")
"""These leave the scene as it is, but for the number of symbols, which sets a Doppler bin."""


class Scenario:
    """A checked scenario. It takes the keys of a scenario file, and never changes.

    >>> Scenario(carrier_hz=28e9, sample_rate_hz=20e6, snr_db=12, paths=[{"delay_samples": 3}])
    """

    __module__ = "gnuradio.mpdd"
    _tuned: Sequence[str] = ()
    """The surfaces whose phases were tuned to the paths."""

    def __init__(self, **keys: Any) -> None:
        given = {key: value for key, value in keys.items() if value is not None}
        self._set_up(document.changed(given, {}), pathlib.Path.cwd(), None)

    @classmethod
    def _of(
        cls,
        keys: Keys,
        folder: pathlib.Path,
        progress: Progress | None = None,
        tuned: Sequence[str] = (),
    ) -> "Scenario":
        scenario = cls.__new__(cls)
        scenario._tuned = tuned
        scenario._set_up(keys, folder, progress)
        return scenario

    def _set_up(self, keys: Keys, folder: pathlib.Path, progress: Progress | None) -> None:
        # `_given` is what the user said. `_keys` has its files and random draws written out.
        self._given, self._folder = keys, folder
        self._keys = copy.deepcopy(self._given)
        if self.carrier_hz < self.sample_rate_hz / 100:
            refuse(
                "carrier_hz",
                self.carrier_hz,
                "in hertz, such as 28e9, and not far below sample_rate_hz",
            )
        self._read_frame()
        self._motion = places.read_motion(self._keys)
        self._scene, self._bare, self._phases = build.build(
            self._keys, self._motion, self._frame.symbols, folder
        )
        self._check_detector()
        self._tuning: TuningReport | None = None
        options = self._keys.pop("optimize", None)
        if options is None:
            self._derive()
        else:
            self._tune(options, progress)
        if "radar" in self._keys:
            with prefixed("radar: ", ValueError):
                _native.Radar(self.frame, **self.radar)

    def _restated(self, keys: Keys) -> "Scenario":
        """The same scene and phases, with the LINK_KEYS of checked `keys`, for as many symbols."""
        other = copy.copy(self)
        other._keys = {key: value for key, value in self._keys.items() if key not in LINK_KEYS}
        other._keys |= {key: keys[key] for key in LINK_KEYS if key in keys}
        other._read_frame()
        other._check_detector()
        other._derive()
        return other

    def _read_frame(self) -> None:
        with prefixed("frame.", ValueError):
            self._frame = Frame(**self._keys.get("frame", {}))

    def _check_detector(self) -> None:
        for key, streams in (("tx_streams", self.tx_streams), ("rx_streams", self.rx_streams)):
            if self.detector[key] != streams:
                refuse(
                    f"detector.{key}",
                    self.detector[key],
                    f"{streams}, as in the scene, or left out",
                )
        with prefixed("detector.", ValueError):
            _native.Detector(Frame(symbols=4), **self.detector)

    def _tune(self, options: Keys, progress: Progress | None) -> None:
        if options.get("seed") is None:
            options = options | {"seed": self.seed}
        tuning = Tuning(self._scene, self._phases, self.noise_power, options)
        self._phases, self._tuning = tuning.run(progress)
        self._tuned = [*self._tuned, *tuning.names]
        self._store(self._keys, self._phases)
        self._derive()
        if self._tuning.interrupted:
            raise TuningInterrupted(self)

    @staticmethod
    def _store(keys: Keys, phases: Phases) -> None:
        for name, section in build.surface_keys(keys).items():
            write_phases(section, phases[name])

    def _wanted_power(self) -> float:
        """What the SNR reference scales the channel gain to."""
        if self.snr_reference == "transmit":
            return self._power
        if self.snr_reference == "bare":
            return self._bare.power(self._bare.gains(self._phases))
        if self.snr_reference == "received":
            return 1.0
        if self._scene.has_drawn_gains:
            return fading_power(self._scene, self._phases, self._tuned)
        return 10 ** (self._keys.get("fading_db", 0) / 10)

    def _derive(self) -> None:
        """The scaled paths, and the frame that suits them."""
        scene = self._scene
        with np.errstate(all="ignore"):
            gains = scene.gains(self._phases)
            self._power = scene.power(gains)
            wanted = self._wanted_power()
            self._scale = np.sqrt(wanted) / np.sqrt(self._power) if self._power > 0 else 1.0
            gains = gains * self._scale
        if self._power == 0:
            warnings.warn("the channel's gain is zero, so nothing arrives but noise", stacklevel=2)
        if not (largest := float(np.abs(gains).max())) <= _native.MAX_GAIN:
            refuse(
                "the largest path gain",
                largest,
                f"at most {_native.MAX_GAIN:g}; check the gains and the SIMs' gaps",
            )
        if self.snr_reference != "transmit" and self.snr_db is not None:
            warn_of_slow_beats(scene, gains, self.sample_rate_hz)
        self._scaled_power = wanted if self._power > 0 else 0.0
        self._paths = list(map(Path, scene.delays_samples, scene.dopplers_hz, gains))

        given = self._keys.get("frame", {})
        self._track = Track(self._keys, scene, self._motion, self._phases, self._scale)
        if "advance" not in given and self._fractional:
            # No tap comes earlier than the interpolator's first, so a longer advance cannot help.
            most = min(self._frame.prefix, _native.EARLY_TAPS)
            frames = [Frame(**given, advance=advance) for advance in range(most + 1)]
            self._frame = min(frames, key=lambda frame: _native.leakage(frame, self._paths))

    @property
    def _fractional(self) -> bool:
        return self._track.moves or bool(np.any(self._scene.delays_samples % 1))

    def _channel(self, kind: Callable[..., Any], noise_power: float, seed: int) -> Any:
        """The block or the kernel, following whatever moves."""
        track = self._track
        channel = kind(self._paths, self.sample_rate_hz, noise_power, seed, track.moves or None)
        if track.moves:
            channel._set_guide(lambda sample, _: _native.Course(*track.changes(sample, 0)))
        return channel

    @property
    def carrier_hz(self) -> float:
        return float(self._keys["carrier_hz"])

    @property
    def sample_rate_hz(self) -> float:
        return float(self._keys["sample_rate_hz"])

    @property
    def seed(self) -> int:
        return self._keys.get("seed", 0)

    @property
    def frame(self) -> Frame:
        return self._frame

    @property
    def tx_streams(self) -> int:
        return len(self._scene.tx.feed)

    @property
    def rx_streams(self) -> int:
        return len(self._scene.rx.feed)

    @property
    def snr_db(self) -> float | None:
        """None where there is no noise."""
        return self._keys.get("snr_db")

    @property
    def snr_reference(self) -> str:
        return self._keys.get("snr_reference", "received")

    @property
    def noise_power(self) -> float:
        return 0.0 if self.snr_db is None else 10 ** (-self.snr_db / 10)

    @property
    def channel_gain_db(self) -> float:
        """The mean power at one receive stream, before the SNR reference scales it."""
        return float(to_db(self._power))

    @property
    def detector(self) -> Keys:
        """Arguments for the detector: `mpdd.detector(scenario.frame, **scenario.detector)`."""
        streams = {"tx_streams": self.tx_streams, "rx_streams": self.rx_streams}
        return streams | self._keys.get("detector", {})

    @property
    def radar(self) -> Keys:
        """Arguments for a radar: `mpdd.dsp.Radar(scenario.frame, **scenario.radar)`."""
        fastest = float(np.abs(self._scene.dopplers_hz).max()) * LIGHT_MPS / (2 * self.carrier_hz)
        usual = {"sample_rate_hz": self.sample_rate_hz, "carrier_hz": self.carrier_hz}
        return (
            usual
            | {"max_speed_mps": max(100, 1.25 * fastest)}
            | copy.deepcopy(self._keys.get("radar", {}))
        )

    @property
    def tuning(self) -> TuningReport | None:
        """The report of the run that found these phases, if one did."""
        return self._tuning

    def paths(self, time_s: float = 0) -> list[Path]:
        """Scaled by the SNR reference: the direct ones, then each RIS, incoming index slowest.

        time_s: gives them as they are that much later, with the gains that they have then.
        """
        if not abs(time_s) <= 1e12:
            refuse("time_s", time_s, "a finite number of seconds")
        return self._track.paths(time_s) if time_s else list(self._paths)

    def phases(self) -> dict[str, Array]:
        """[layers, atoms] of radians for each surface: "tx", "rx", "ris0"... Positive is a lag."""
        return {name: self._phases[name].copy() for name in self._scene.surfaces}

    def updated(self, changes: Mapping[str, Any]) -> "Scenario":
        """A new scenario with keys changed, as in {"frame.waveform": "otfs"}. None removes one."""
        keys = document.changed(self._given, changes)
        # Those that `optimize` tunes on loading are tuned again, if that key is still there.
        tuned = () if "optimize" in self._given else self._tuned
        return Scenario._of(keys, self._folder, None, tuned)

    def save(self, file: FileName) -> None:
        """Write a file that stands alone, and loads to the same paths."""
        head = "# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.\n"
        keys = {"format": schema.FORMAT} | self._keys
        if self.snr_reference == "ensemble" and self._scene.has_drawn_gains:
            keys["fading_db"] = float(np.clip(to_db(self._scaled_power), -300, 300))
        write_whole(file, (head + yaml_io.dump(keys)).encode())

    def export_phases(self, surface: str, file: FileName, unit: str = "radians") -> None:
        """Write one surface's phases as .csv or .npy, in "radians" or as "states" numbers."""
        surfaces, suffix = self._scene.surfaces, pathlib.Path(file).suffix.lower()
        if surface not in surfaces:
            refuse(
                "surface", surface, one_of(list(surfaces) or ["one of the scene's, which has none"])
            )
        if suffix not in (".csv", ".npy"):
            refuse("the file", os.fspath(file), "named .csv or .npy")
        if unit not in ("radians", "states"):
            refuse("unit", unit, "radians or states")
        if unit == "states" and surfaces[surface].states is None:
            raise ScenarioError(
                f"{surface} has no state numbers: it has no phase_bits or phase_states"
            )
        write_whole(file, table_bytes(surfaces[surface], self._phases[surface], suffix, unit))

    def export_paths(self, file: FileName) -> None:
        """Write the scaled paths at time 0, the rates and the phases as a .mat or .npz file."""
        paths = self._paths
        arrays = {
            "delay_samples": np.array([path.delay_samples for path in paths]),
            "doppler_hz": np.array([path.doppler_hz for path in paths]),
            "gain": np.array([path.gain for path in paths]),
            "sample_rate_hz": self.sample_rate_hz,
            "carrier_hz": self.carrier_hz,
            "noise_power": self.noise_power,
            "channel_gain_db": self.channel_gain_db,
        }
        write_arrays(file, arrays | {f"phases_{k}": each for k, each in self.phases().items()})

    def __repr__(self) -> str:
        return (
            f"<Scenario: {self.tx_streams} to {self.rx_streams} streams, {len(self._paths)} paths, "
            f"{self.frame.waveform}, channel gain {self.channel_gain_db:.1f} dB>"
        )


class TuningInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a tuning run. `scenario` has the best phases so far."""

    __module__ = "gnuradio.mpdd"

    def __init__(self, scenario: Scenario) -> None:
        super().__init__()
        self.scenario = scenario


def read_keys(file: FileName, overrides: Mapping[str, Any] | None) -> Keys:
    """A file's checked keys, with the overrides in place."""
    with prefixed(f"{os.fspath(file)}: "):
        keys = yaml_io.read(file)
        if keys is None:
            raise ScenarioError(
                "the file is empty; a scenario needs carrier_hz, sample_rate_hz and paths"
            )
        if isinstance(keys, dict) and "scenario" in keys:
            raise ScenarioError("this is an experiment, not a scenario; `mpdd sweep` runs it")
        return document.changed(keys, overrides or {})


def from_keys(keys: Keys, file: FileName, progress: Progress | None = None) -> Scenario:
    with prefixed(f"{os.fspath(file)}: "):
        return Scenario._of(keys, pathlib.Path(file).absolute().parent, progress)


def load_scenario(file: FileName, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a YAML file. `overrides` changes keys first, as in {"snr_db": 8, "tx.sim": None}."""
    return from_keys(read_keys(file, overrides), file)


def example_path(name: str) -> str:
    """Where an example that comes with the module is, such as "siso.yaml"."""
    if not (EXAMPLES / name).is_file():
        refuse("the example", name, one_of(sorted(each.name for each in EXAMPLES.glob("*.*"))))
    return str(EXAMPLES / name)


def optimize(
    scenario: Scenario,
    objective: str | UserObjective | None = None,
    method: str = "lbfgs",
    *,
    weight: float | None = None,
    freeze: str | Sequence[str] = (),
    steps: int | None = None,
    decay: float | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Scenario:
    """A new scenario with tuned phases, from the present ones on, and a report in its `tuning`.

    objective: "power" (the default, but "weakest" for greedy), "weakest", "capacity", "isac", or a
        function from the unscaled gains [paths, rx, tx] to (value, gradient), where the gradient
        is d value / d Re(gains) + j d value / d Im(gains). The value is maximised.
    method: "lbfgs", or the chapter's "ascent" or "greedy".
    weight: for "isac", from 0 ("weakest") to 1 ("power"); 0.5 if left out.
    freeze: surfaces to leave alone: "tx", "rx", "ris0" and so on, or "ris" for all of those.
    steps, decay: the effort, and how fast the steps of "ascent" and "greedy" shrink.
    seed: for the starts of "lbfgs"; the scenario's if left out.
    progress: called with the steps that are done, and about how many there will be.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"optimize takes a Scenario, as load_scenario gives, not {scenario!r}")
    options = {"objective": objective, "method": method, "weight": weight, "freeze": freeze}
    options |= {"steps": steps, "decay": decay, "seed": seed}
    tuned = copy.copy(scenario)
    tuned._keys = copy.deepcopy(scenario._keys)
    tuned._given = copy.deepcopy(
        {key: value for key, value in scenario._given.items() if key != "optimize"}
    )
    try:
        tuned._tune(document.plain(options), progress)
    finally:
        tuned._store(tuned._given, tuned._phases)
    return tuned
