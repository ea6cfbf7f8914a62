"""Scenarios: a scene, a frame and a noise level, loaded from YAML or built in code."""

import copy
import dataclasses
import os
import pathlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native
from .._base.errors import ScenarioError, one_of, prefixed, refuse
from .._base.files import write_arrays, write_whole
from .._base.types import Array, FileName, Keys, Progress, to_db
from .._model.channel_model import ChannelModel
from .._model.scene import Phases
from .._native import Frame, Path
from .._optimize.objectives import UserObjective
from .._optimize.options import TuningOptions
from .._optimize.report import TuningReport
from .._optimize.run import Tuning
from . import build, document, impairments, schema, snr_reference, validity, yaml_io
from .frames import frame_arguments, frame_of
from .noise import Signal
from .phase_tables import table_bytes
from .radar import radar_arguments

EXAMPLES = pathlib.Path(__file__).parents[1] / "examples"
SIGNAL_KEYS = (
    "snr_db",
    "snr_reference",
    "signal_power_dbfs",
    "signal_bandwidth_hz",
    "frame",
    "detector",
    "radar",
)
"""These leave the scene as it is, but for the number of symbols, which sets a Doppler bin."""


@dataclass(frozen=True)
class Source:
    """A scenario as a document. Nothing may change its keys."""

    given: Keys
    """What the user said."""
    written: Keys
    """The same with files, random draws and tuned phases written out."""
    folder: pathlib.Path
    """Where the files are that `given` names."""


class Scenario:
    """A checked scenario. It takes the keys of a scenario file, and never changes.

    >>> Scenario(carrier_hz=28e9, sample_rate_hz=20e6, snr_db=12, paths=[{"delay_samples": 3}])
    """

    __module__ = "gnuradio.mpdd"

    def __init__(self, **keys: Any) -> None:
        given = {key: value for key, value in keys.items() if value is not None}
        self._set_up(document.changed(given, {}), pathlib.Path.cwd())

    def _set_up(
        self,
        keys: Keys,
        folder: pathlib.Path,
        progress: Progress | None = None,
        tuned: Sequence[str] = (),
    ) -> None:
        """`tuned` names the surfaces whose given phases were tuned to the paths."""
        if keys["carrier_hz"] < keys["sample_rate_hz"] / 100:
            allowed = "in hertz, such as 28e9, and not far below sample_rate_hz"
            refuse("carrier_hz", float(keys["carrier_hz"]), allowed)
        self._frame = frame_of(keys)
        impairments.check(keys)
        Signal.of(keys)
        untuned = {key: value for key, value in keys.items() if key != "optimize"}
        built = build.build(untuned, self._frame.symbols, folder)
        self._source = Source(keys, built.keys, folder)
        self._model, self._bare, self._tuned = built.model, built.bare, tuned
        self._tuning: TuningReport | None = None
        self._check_detector()
        validity.check_geometry(self._model, self.carrier_hz)
        if "optimize" in keys:
            self._tune(keys["optimize"], progress)
        else:
            self._settle()
        if "radar" in keys:
            with prefixed("radar: ", ValueError):
                _native.Radar(self.frame, **self.radar)

    @property
    def _keys(self) -> Keys:
        return self._source.written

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
        tuning = tuning_of(self, options)
        phases, self._tuning = tuning.run(progress)
        self._model, self._tuned = self._model.with_phases(phases), [*self._tuned, *tuning.names]
        written = build.with_all_phases(self._keys, phases)
        self._source = dataclasses.replace(self._source, written=written)
        self._settle()
        if self._tuning.interrupted:
            raise TuningInterrupted(self)

    def _settle(self) -> None:
        """Scales the scene, now that its phases are final, and checks it."""
        self._scale()
        validity.check_passive_limit(self._model)
        validity.check_beam_sign(self._model, self._source.given)

    def _scale(self) -> None:
        """Applies the SNR reference, and fits the frame to the paths."""
        self._model = snr_reference.scaled(self._model, self._bare, self._keys, self._tuned)
        self._fit_advance()

    def _fit_advance(self) -> None:
        given = frame_arguments(self._keys)
        if "advance" not in given and self._model.fractional:
            # No tap comes earlier than the interpolator's first, so a longer advance cannot help.
            early = -_native.taps(0.5, self._model.interpolator)[0]
            most, paths = min(self._frame.prefix, early), self.paths()
            frames = [Frame(**given, advance=advance) for advance in range(most + 1)]
            self._frame = min(frames, key=lambda frame: _native.leakage(frame, paths))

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
        return len(self._model.scene.tx.feed)

    @property
    def rx_streams(self) -> int:
        return len(self._model.scene.rx.feed)

    @property
    def snr_db(self) -> float | None:
        """None where there is no noise."""
        return self._keys.get("snr_db")

    @property
    def snr_reference(self) -> str:
        return self._keys.get("snr_reference", snr_reference.DEFAULT)

    @property
    def noise_power(self) -> float:
        """The variance of a noise sample. If the signal's power is measured, it is taken as 1."""
        return signal_of(self).noise_power(self.snr_db, self.sample_rate_hz)

    @property
    def channel_gain_db(self) -> float:
        """The mean power at one receive stream, before the SNR reference scales it."""
        return float(to_db(self._model.channel_gain))

    @property
    def detector(self) -> Keys:
        """Arguments for the detector: `mpdd.detector(scenario.frame, **scenario.detector)`."""
        streams = {"tx_streams": self.tx_streams, "rx_streams": self.rx_streams}
        return streams | self._keys.get("detector", {})

    @property
    def radar(self) -> Keys:
        """Arguments for a radar: `mpdd.dsp.Radar(scenario.frame, **scenario.radar)`."""
        return radar_arguments(self._keys, self._model)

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
        return self._model.paths(time_s)

    def phases(self) -> dict[str, Array]:
        """[layers, atoms] of radians for each surface: "tx", "rx", "ris0"... Positive is a lag.

        A RIS with a group_size has [group size, atoms]: each group's symmetric matrix of phases.
        """
        return {name: self._model.phases[name].copy() for name in self._model.scene.surfaces}

    def scattering_matrix(self, ris: str = "ris0") -> Array:
        """A RIS's [atoms, atoms] matrix Phi, with its losses. A positive phase is a lag."""
        surfaces = {each.surface.name: each.surface for each in self._model.scene.reflectors}
        if ris not in surfaces:
            refuse("ris", ris, one_of(list(surfaces) or ["one of the scene's, which has none"]))
        surface = surfaces[ris]
        if (atoms := surface.grid.atoms) > schema.MAX_SIM_ATOMS:
            refuse(f"the number of atoms of {ris}", atoms, f"at most {schema.MAX_SIM_ATOMS}")
        return surface.through(0, surface.responses(self._model.phases[ris]), np.eye(atoms)).T

    def updated(self, changes: Mapping[str, Any]) -> "Scenario":
        """A new scenario with keys changed, as in {"frame.waveform": "otfs"}. None removes one."""
        keys = document.changed(self._source.given, changes)
        # Those that `optimize` tunes on loading are tuned again, if that key is still there.
        tuned = () if "optimize" in self._source.given else self._tuned
        return from_document(keys, self._source.folder, tuned=tuned)

    def save(self, file: FileName) -> None:
        """Write a file that stands alone, and loads to the same paths."""
        head = "# A gr-mpdd scenario. Phases are in radians, and a positive phase is a lag.\n"
        keys = {"format": schema.FORMAT} | self._keys
        if self.snr_reference == "ensemble" and self._model.scene.has_drawn_gains:
            keys["fading_db"] = float(np.clip(to_db(self._model.nominal_power), -300, 300))
        write_whole(file, (head + yaml_io.dump(keys)).encode())

    def export_phases(
        self, surface: str, file: FileName, unit: str = "radians", layout: str = "atoms"
    ) -> None:
        """Write one surface's phases as .csv or .npy, in "radians" or as "states" numbers.

        layout: "atoms" for a row for each layer, or "panel" for each layer as it looks.
        """
        surfaces, suffix = self._model.scene.surfaces, pathlib.Path(file).suffix.lower()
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
        phases = self._model.phases[surface]
        write_whole(file, table_bytes(surfaces[surface], phases, suffix, unit, layout))

    def export_paths(self, file: FileName) -> None:
        """Write the scaled paths at time 0, the rates and the phases as a .mat or .npz file."""
        paths = self.paths()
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
            f"<Scenario: {self.tx_streams} to {self.rx_streams} streams, "
            f"{len(self.paths())} paths, {self.frame.waveform}, "
            f"channel gain {self.channel_gain_db:.1f} dB>"
        )


class TuningInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a tuning run. `scenario` has the best phases so far."""

    __module__ = "gnuradio.mpdd"

    def __init__(self, scenario: Scenario) -> None:
        super().__init__()
        self.scenario = scenario


def model_of(scenario: Scenario) -> ChannelModel:
    return scenario._model


def signal_of(scenario: Scenario, usual_dbfs: float | None = 0.0) -> Signal:
    return Signal.of(scenario._keys, usual_dbfs)


def source_of(scenario: Scenario) -> Source:
    return scenario._source


def tuning_of(scenario: Scenario, options: Keys, start: Phases | None = None) -> Tuning:
    """A run with the options of `optimize`, ready to start from these phases or the scenario's."""
    given = {key: value for key, value in options.items() if value is not None}
    own = {"objective": given.pop("objective")} if callable(given.get("objective")) else {}
    checked: Keys = (
        {"seed": scenario.seed} | document.checked(given, schema.OPTIMIZE, "optimize") | own
    )
    model = model_of(scenario)
    # The objectives take the signal's power as 1.
    noise_power = scenario.noise_power / 10 ** ((signal_of(scenario).power_dbfs or 0) / 10)
    return Tuning(model.scene, start or model.phases, noise_power, TuningOptions(**checked))


def from_document(
    keys: Keys, folder: pathlib.Path, progress: Progress | None = None, tuned: Sequence[str] = ()
) -> Scenario:
    """From keys that are already checked."""
    scenario = Scenario.__new__(Scenario)
    scenario._set_up(keys, folder, progress, tuned)
    return scenario


def restated(scenario: Scenario, keys: Keys) -> Scenario:
    """The same scene and phases, with the SIGNAL_KEYS of checked `keys`. Dopplers stay in hertz."""
    written = {key: value for key, value in scenario._keys.items() if key not in SIGNAL_KEYS}
    written |= {key: keys[key] for key in SIGNAL_KEYS if key in keys}
    other = copy.copy(scenario)
    other._source = dataclasses.replace(scenario._source, written=written)
    other._frame = frame_of(written)
    other._check_detector()
    if (other.snr_reference, other.snr_db is None) == (
        scenario.snr_reference,
        scenario.snr_db is None,
    ):
        other._fit_advance()  # The model stays, with the paths that it has worked out.
    else:
        other._scale()
    return other


def read_keys(file: FileName, overrides: Mapping[str, Any] | None) -> Keys:
    """A file's checked keys, with the overrides in place."""
    with prefixed(f"{os.fspath(file)}: "):
        keys = yaml_io.read(file)
        if keys is None:
            raise ScenarioError(
                "the file is empty; a scenario needs carrier_hz, sample_rate_hz and paths"
            )
        if isinstance(keys, dict) and "nodes" in keys:
            raise ScenarioError("this scene has nodes, and is no scenario; `mpdd air` runs it")
        if isinstance(keys, dict) and "scenario" in keys:
            raise ScenarioError("this is an experiment, not a scenario; `mpdd sweep` runs it")
        return document.changed(keys, overrides or {})


def from_keys(keys: Keys, file: FileName, progress: Progress | None = None) -> Scenario:
    with prefixed(f"{os.fspath(file)}: "):
        return from_document(keys, pathlib.Path(file).absolute().parent, progress)


def load_scenario(file: FileName, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a YAML file. `overrides` changes keys first, as in {"snr_db": 8, "tx.sim": None}."""
    return from_keys(read_keys(file, overrides), file)


def as_scenario(given: Scenario | FileName) -> Scenario:
    if not isinstance(given, Scenario | str | os.PathLike):
        raise TypeError(f"scenario is a {type(given).__name__}; it must be a Scenario or its file")
    return given if isinstance(given, Scenario) else load_scenario(given)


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
    try:
        tuned._tune(document.plain(options), progress)
    finally:
        # `updated` starts from the given keys, and must find these phases there.
        given = {key: value for key, value in scenario._source.given.items() if key != "optimize"}
        given = build.with_all_phases(given, tuned._model.phases)
        tuned._source = dataclasses.replace(tuned._source, given=given)
    return tuned
