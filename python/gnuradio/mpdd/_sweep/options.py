"""An experiment's settings beside its scenario, once they are checked."""

from dataclasses import dataclass

from .._base.errors import ScenarioError, refuse
from .._base.types import Keys


@dataclass(frozen=True)
class PacketOptions:
    """How a point's bits are coded, framed and received."""

    knowledge: str
    """Whether the receiver's channel state information (CSI) is "ideal" or "estimated"."""
    fec: str
    packet_bytes: int
    pilot_spacing: int | None = None
    pilot_share: float | None = None
    burst_format: int | None = None
    estimator: str = "burst"
    """Or a method of the stand-alone estimator, for frames whose timing is known."""
    ebn0_db: float | None = None

    @property
    def sends_bursts(self) -> bool:
        return (self.knowledge, self.estimator) == ("estimated", "burst")


@dataclass(frozen=True)
class PerTrial:
    """How much each trial sends: the experiment's `per_scene`."""

    frames: int
    packets: int
    estimates: int


@dataclass(frozen=True)
class StopRule:
    """A point ends once it has both `trials` and `errors`, or else at `max_trials`."""

    trials: int
    errors: int
    max_trials: int
    counted: str
    """The quantity whose errors count: "ber" or "per"."""

    @classmethod
    def from_keys(cls, given: Keys, measures: list[str]) -> "StopRule":
        errors = given.get("errors", 0)
        if errors and not {"bit_errors", "packet_errors"} & set(measures):
            raise ScenarioError("stop.errors needs the measure bit_errors or packet_errors")
        most: int | None = given.get("max_scenes")
        trials: int = given.get("scenes", min(20, most or 20) if errors else most or 100)
        if most is not None and most < trials:
            refuse("stop.max_scenes", most, f"at least stop.scenes, which is {trials}")
        most = (most or max(trials, 1000)) if errors else trials
        return cls(trials, errors, most, "per" if "packet_errors" in measures else "ber")

    def limits(self) -> dict[str, int]:
        """By their keys in an experiment."""
        return {"scenes": self.trials, "errors": self.errors, "max_scenes": self.max_trials}
