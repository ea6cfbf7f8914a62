"""An experiment's settings beside its scenario, once they are checked."""

from dataclasses import dataclass

from .._base.errors import ScenarioError, one_of, refuse
from .._base.types import Keys
from .._native import ESTIMATORS
from .schema import PACKET_MEASURES, PILOTS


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
    """Or a method of the stand-alone estimator, or a user's, for frames whose timing is known."""
    pilots: str | None = None
    """For a user's estimator."""
    code_rate: float | None = None
    turbo_rounds: int = 0
    ebn0_db: float | None = None
    ebn0_overhead: bool = False
    papr_db: float | None = None

    @property
    def sends_bursts(self) -> bool:
        return (self.knowledge, self.estimator) == ("estimated", "burst")

    @property
    def inserts_pilots(self) -> bool:
        return self.knowledge == "estimated" and not self.sends_bursts

    @property
    def method(self) -> str:
        """That of the stand-alone estimator whose pilots are inserted."""
        return (
            self.estimator if self.estimator in ESTIMATORS else PILOTS[self.pilots or "scattered"]
        )

    @property
    def share(self) -> float | None:
        return None if self.method == "embedded" else self.pilot_share

    def sends_packets(self, measures: list[str]) -> bool:
        """Or else plain frames."""
        plain = (self.knowledge, self.fec) == ("ideal", "none")
        return not plain or not set(measures).isdisjoint(PACKET_MEASURES)


@dataclass(frozen=True)
class PerTrial:
    """How much each trial sends: the experiment's `per_scene`."""

    frames: int
    packets: int
    estimates: int
    bits: int | None = None
    """In place of `frames` and `packets`."""

    def frames_of(self, frame_bits: int) -> int:
        return -(-self.bits // frame_bits) if self.bits else self.frames

    def packets_of(self, packet_bytes: int) -> int:
        return -(-self.bits // (8 * packet_bytes)) if self.bits else self.packets

    def key(self, usual: str) -> str:
        """The one that sets the amount."""
        return "bits" if self.bits else usual


_COUNTED = {
    "block_errors": "bler",
    "packet_errors": "per",
    "throughput": "per",
    "bit_errors": "ber",
    "papr": "papr_ccdf",
    "radar_false_alarms": "false_alarm_rate",
}
"""`stop.errors` counts the errors of the first of these measures that a sweep has."""


@dataclass(frozen=True)
class StopRule:
    """A point ends once it has both `trials` and `errors`, or else at `max_trials`."""

    trials: int
    errors: int
    max_trials: int
    counted: str
    """The quantity whose errors count."""

    @classmethod
    def from_keys(cls, given: Keys, measures: list[str]) -> "StopRule":
        errors = given.get("errors", 0)
        counted = [quantity for measure, quantity in _COUNTED.items() if measure in measures]
        if errors and not counted:
            raise ScenarioError(f"stop.errors needs the measure {one_of(_COUNTED)}")
        most: int | None = given.get("max_scenes")
        trials: int = given.get("scenes", min(20, most or 20) if errors else most or 100)
        if most is not None and most < trials:
            refuse("stop.max_scenes", most, f"at least stop.scenes, which is {trials}")
        most = (most or max(trials, 1000)) if errors else trials
        return cls(trials, errors, most, counted[0] if counted else "ber")

    def limits(self) -> dict[str, int]:
        """By their keys in an experiment."""
        return {"scenes": self.trials, "errors": self.errors, "max_scenes": self.max_trials}
