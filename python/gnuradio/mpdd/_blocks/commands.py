"""What a command does to the scene of a running channel."""

import dataclasses
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import ScenarioError, one_of, refuse
from .._base.types import Keys
from .._model.channel_model import ChannelModel
from .._model.scene import Phases
from .._native import MAX_GAIN, Change
from .._scenario import build, document, impairments, places
from .._scenario.phase_tables import TableForm, read_phases
from .._scenario.scenario import Scenario, load_scenario, model_of, signal_of, source_of

KEYS = ("scenario", "overrides", "phases", "snr_db")
_AROUND = ("incoming", "outgoing", "position_m", "velocity_mps", "facing", "up")


def check_snr(snr_db: Any) -> None:
    if snr_db is not None and not (isinstance(snr_db, int | float | np.number) and snr_db >= -300):
        refuse("snr_db", snr_db, "-300 or more, or None")


def check_noise(scenario: Scenario, snr_db: float | None) -> None:
    if (power := signal_of(scenario).noise_power(snr_db, scenario.sample_rate_hz)) > MAX_GAIN**2:
        refuse("the noise power", power, f"at most {MAX_GAIN**2:g}; raise snr_db")


def check_measurable(scenario: Scenario) -> None:
    """The channel would measure the transmitter's output, and the SNR refers to its input."""
    keys = source_of(scenario).written
    if keys.get("signal_power_dbfs") == "measured":
        for name in impairments.in_force(keys):
            if name.startswith("tx.") and name.endswith(("_dbfs", "_bits")):
                refuse("signal_power_dbfs", "measured", f"a number, in a flowgraph with {name}")


def _mapping(key: str, value: Any) -> Mapping[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        refuse(key, value, "a dictionary")
    return value or {}


@dataclass
class ScenarioFile:
    """The file that a message or a tag names. It is read once, even if the plan is rewound."""

    name: Any
    loaded: Scenario | None = None


def _loaded(command: Keys) -> Keys:
    """With the Scenario in place of its file."""
    if not isinstance(file := command.get("scenario"), ScenarioFile):
        return command
    if not isinstance(file.name, str):
        refuse("scenario", file.name, "a file's name")
    if file.loaded is None:
        file.loaded = load_scenario(file.name, _mapping("overrides", command.get("overrides")))
    return command | {"scenario": file.loaded, "overrides": None}


def _target(command: Keys) -> Hashable:
    """Equal for two commands if the later one sets all that the earlier one does."""
    overrides, phases = (command.get(key) or {} for key in ("overrides", "phases"))
    cheap = command.keys() == {"snr_db"}
    malformed = not isinstance(overrides, Mapping) or not isinstance(phases, Mapping)
    # Removing an item of a list twice removes two.
    if cheap or malformed or any(value is None for value in overrides.values()):
        return object()
    return frozenset(command), tuple(overrides), frozenset(phases), command.get("phases") is None


def _latest(commands: Sequence[Keys]) -> list[Keys]:
    """Without the costly ones that a later command replaces, as a slider's are."""
    last = {_target(command): index for index, command in enumerate(commands)}
    return [commands[index] for index in sorted(last.values())]


def _hardware(surface: Keys) -> Keys:
    return {key: value for key, value in surface.items() if key not in _AROUND}


def _placement(scenario: Scenario) -> list[Any]:
    parts = places.sections(source_of(scenario).written)
    return [(name, part["position_m"]) for name, part in parts.items() if "position_m" in part]


def _read_phases(scenario: Scenario, given: Any) -> Phases:
    surfaces, phases = model_of(scenario).scene.surfaces, {}
    folder = source_of(scenario).folder
    for name, value in _mapping("phases", given).items():
        if name not in surfaces:
            refuse("a surface's name", name, one_of(list(surfaces) or ["in a scene with one"]))
        table = document.plain(value)
        if isinstance(table, list) and len(table) == math.prod(surfaces[name].shape):
            table = np.reshape(np.array(table, object), surfaces[name].shape).tolist()
        if not isinstance(table, list | str):
            refuse(f"phases.{name}", table, "radians for each atom, or a table's file")
        form = TableForm("radians" if isinstance(table, list) else None)
        phases[name] = read_phases(table, form, surfaces[name], f"phases.{name}", folder)
    return phases


@dataclass(frozen=True, eq=False)
class Setting:
    """All that commands have set. Counters tell the channel what to renew."""

    scenario: Scenario
    snr_db: float | None
    """Takes the place of the scenario's."""
    model: ChannelModel
    """With the commanded phases, and the scale that holds."""
    lead_samples: int = 0
    """What the channel was built with."""
    impaired_ends: tuple[str, ...] = ()
    """Those at which the channel has a stage for impairments."""
    commanded: Phases = dataclasses.field(default_factory=dict)
    revision: int = 0
    """Counts changes of the scenario."""
    placements: int = 0
    """Counts changes of a position, which start the scene's clock again."""
    noise_changes: int = 0
    given_noise_power: float | None = None
    given_paths: Change | None = None
    """These two take the place of the scene's, until its next command for them."""

    @property
    def noise(self) -> Change:
        if self.given_noise_power is not None:
            return Change(noise_power=self.given_noise_power)
        scenario, signal = self.scenario, signal_of(self.scenario)
        snr_db = scenario.snr_db if self.snr_db is None else self.snr_db
        return Change(
            noise_power=signal.noise_power(snr_db, scenario.sample_rate_hz),
            signal_power=0 if signal.power_dbfs is None else 10 ** (signal.power_dbfs / 10),
        )

    def after(self, command: Keys, fractional: bool) -> "Setting":
        """Raises if the command is wrong, also for a channel without `fractional` delays."""
        if command.keys().isdisjoint(KEYS):  # The block has checked it.
            return dataclasses.replace(
                self,
                noise_changes=self.noise_changes + ("noise_power" in command),
                given_noise_power=command.get("noise_power", self.given_noise_power),
                given_paths=command.get("paths", self.given_paths),
            )
        command = _loaded(command)
        check_snr(command.get("snr_db"))
        new = self._with_scene(command, fractional) if command.keys() - {"snr_db"} else self
        before, after = ((each.snr_db, signal_of(each)) for each in (self.scenario, new.scenario))
        if command.keys() & {"snr_db", "scenario"} or before != after:
            snr_db = command.get("snr_db", self.snr_db)
            check_noise(new.scenario, new.scenario.snr_db if snr_db is None else snr_db)
            return dataclasses.replace(
                new,
                snr_db=snr_db,
                noise_changes=self.noise_changes + 1,
                given_noise_power=None,
            )
        return new

    def going_on(
        self, old: "Setting", reached: ChannelModel, origin: int, sample: int
    ) -> tuple[ChannelModel, int]:
        """Its model as it takes over at that sample, and the sample of the scene's time 0."""
        if self.placements != old.placements:
            return self.model, sample if self.model.motion else 0
        return self.model.after(reached, max(sample - origin, 0) / reached.sample_rate_hz), origin

    def _check_fit(self, new: Scenario, fractional: bool) -> None:
        old = self.scenario
        check_measurable(new)
        for name in impairments.in_force(source_of(new).written):
            if (end := name.partition(".")[0]) not in self.impaired_ends:
                raise ScenarioError(
                    f"{name} needs a stage that this channel was built without; build the channel "
                    f"with {end}: {{impairments: {{}}}}"
                )
        for what, wanted, given in (
            ("sample_rate_hz", old.sample_rate_hz, new.sample_rate_hz),
            ("the number of sent streams", old.tx_streams, new.tx_streams),
            ("the number of received streams", old.rx_streams, new.rx_streams),
        ):
            if given != wanted:
                refuse(what, given, f"{wanted:.10g} still, in a channel that is already built")
        if (kind := model_of(new).interpolator) != self.model.interpolator:
            refuse("interpolator", kind, f"{self.model.interpolator} still, in a built channel")
        if model_of(new).lead_samples > self.lead_samples:
            raise ScenarioError(
                "with delay_reference: start, no scene can begin farther off than the one for "
                "which the channel was built"
            )
        if model_of(new).fractional and not fractional:
            raise ScenarioError(
                "the scene has fractional delays; build the channel with fractional=True"
            )

    def _with_scene(self, command: Keys, fractional: bool) -> "Setting":
        old = self.scenario
        new = command.get("scenario", old)
        if overrides := _mapping("overrides", command.get("overrides")):
            new = new.updated(overrides)
        self._check_fit(new, fractional)
        rescaled = "scenario" in command or new.snr_reference != old.snr_reference
        held = model_of(new) if rescaled else self.model
        # A surface is hardware: it holds its commanded phases for as long as it stays the same.
        before, after = (build.surface_keys(source_of(each).written) for each in (old, new))
        commanded = {
            name: phases
            for name, phases in self.commanded.items()
            if _hardware(before[name]) == _hardware(after.get(name, {}))
            and command.get("phases", {}) is not None
        } | _read_phases(new, command.get("phases"))
        return dataclasses.replace(
            self,
            scenario=new,
            model=model_of(new).with_phases(commanded).scaled_by(held.scale, held.nominal_power),
            commanded=commanded,
            given_paths=None,
            revision=self.revision + (new is not old),
            placements=self.placements + (_placement(new) != _placement(old)),
        )


def carry_out(
    old: Setting, commands: Sequence[Keys], fractional: bool
) -> tuple[Setting, list[str]]:
    """The setting after all commands that are right, and a line for the log for each other one."""

    def after(some: Sequence[Keys]) -> tuple[Setting, list[str]]:
        setting, errors = old, []
        for command in some:
            try:
                setting = setting.after(command, fractional)
            except (ValueError, TypeError) as error:
                errors.append(f"command ignored: {error}")
        return setting, errors

    # A skipped command may matter after all if a later one fails.
    if len(merged := _latest(commands)) < len(commands):
        setting, errors = after(merged)
        if not errors:
            return setting, errors
    return after(commands)


def hidden_snr(old: Setting, new: Setting) -> list[str]:
    """A warning, if the block's own SNR hides a change of the scenario's."""
    if new.snr_db is None or new.scenario.snr_db in (old.scenario.snr_db, new.snr_db):
        return []
    return [
        "the scenario's new snr_db has no effect while the block's own, "
        f"{new.snr_db:g}, takes its place; set that one to None"
    ]
