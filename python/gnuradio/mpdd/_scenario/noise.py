"""From an SNR, and the signal's power and bandwidth, to the noise."""

import warnings
from dataclasses import dataclass

from .._base.errors import refuse
from .._base.types import Keys

NOTABLE_DB = 3
"""As in the channel block."""


@dataclass(frozen=True)
class Signal:
    """What an SNR refers to."""

    power_dbfs: float | None
    """None if it is measured."""
    bandwidth_hz: float

    @classmethod
    def of(cls, keys: Keys, usual_dbfs: float | None = 0.0) -> "Signal":
        rate, power = keys["sample_rate_hz"], keys.get("signal_power_dbfs", usual_dbfs)
        bandwidth = keys.get("signal_bandwidth_hz") or rate
        if not rate / 1e9 <= bandwidth <= rate:
            refuse(
                "signal_bandwidth_hz", bandwidth, f"in hertz, and at most the sample rate, {rate:g}"
            )
        return cls(None if isinstance(power, str) else power, bandwidth)

    def noise_power(self, snr_db: float | None, rate_hz: float, measured_dbfs: float = 0) -> float:
        """In a stream of that rate. The noise is white, and only its part in the band counts."""
        if snr_db is None:
            return 0.0
        level = measured_dbfs if self.power_dbfs is None else self.power_dbfs
        return 10 ** ((level - snr_db) / 10) * max(rate_hz / self.bandwidth_hz, 1)

    def check(self, true_dbfs: float, true_bandwidth_hz: float, what: str) -> None:
        """Warns if a signal that this module makes is not the one that the keys describe."""
        if self.power_dbfs is not None and abs(off := true_dbfs - self.power_dbfs) > NOTABLE_DB:
            warnings.warn(
                f"{what} are {off:+.1f} dB from signal_power_dbfs, and so is the SNR from snr_db; "
                "leave that key out, or say measured",
                stacklevel=3,
            )
        if self.bandwidth_hz < 0.99 * true_bandwidth_hz:
            warnings.warn(
                f"{what} are wider than signal_bandwidth_hz, so their SNR is under snr_db",
                stacklevel=3,
            )
