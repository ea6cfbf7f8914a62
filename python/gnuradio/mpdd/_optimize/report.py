"""What a tuning run did."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class TuningReport:
    """Values are the objective's: 10 log10 of a power, or of a capacity in bit/s/Hz."""

    objective: str
    """Its name, or "custom" for a function, whose values are reported as it gave them."""
    method: str
    before_db: float
    after_db: float
    bound_db: float | None
    """No phases can pass this. None for a custom objective."""
    paths_before_db: tuple[float, ...]
    """Each path's power at one receive stream, before the SNR reference scales it."""
    paths_after_db: tuple[float, ...]
    history_db: tuple[float, ...] = field(repr=False)
    """The objective at each step, through every start."""
    interrupted: bool = False
