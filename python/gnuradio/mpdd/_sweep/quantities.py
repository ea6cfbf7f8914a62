"""The quantities that each measure gives, by the names of their columns."""

from dataclasses import dataclass

Sums = dict[str, tuple[float, float]]
"""For each quantity, a trial's total and the count that it is over."""


@dataclass(frozen=True)
class Quantity:
    """`kind` is "rate", "mean", "ratio" (a mean that is never negative, on a logarithmic axis),
    "root" (of a mean square) or "delivered" (the peak rate times the share of good packets).

    `counts` names the sums. `linear` keeps a rate off the logarithmic axis.
    """

    kind: str
    label: str
    counts: tuple[str, ...] = ()
    linear: bool = False

    @property
    def logarithmic(self) -> bool:
        return self.kind not in ("mean", "delivered") and not self.linear


QUANTITIES = {
    "bit_errors": {"ber": Quantity("rate", "bit error rate", ("bit_errors", "bits"))},
    "packet_errors": {"per": Quantity("rate", "packet error rate", ("packet_errors", "packets"))},
    "block_errors": {"bler": Quantity("rate", "block error rate", ("block_errors", "blocks"))},
    "throughput": {
        "throughput_bps_hz": Quantity("delivered", "throughput (bit/s/Hz)"),
        "peak_bps_hz": Quantity("mean", "throughput without errors (bit/s/Hz)"),
    },
    "matched_filter_bound": {"mfb": Quantity("ratio", "matched-filter bound, uncoded")},
    "papr": {
        "papr_ccdf": Quantity("rate", "share of frames over that PAPR", ("frames_over", "frames"))
    },
    "nmse": {"nmse": Quantity("ratio", "NMSE of the channel estimate")},
    "radar_error": {
        "range_rmse_m": Quantity("root", "range error (m, rms)"),
        "velocity_rmse_mps": Quantity("root", "velocity error (m/s, rms)"),
        "miss_rate": Quantity("rate", "share of targets missed", ("missed", "targets")),
        "false_targets": Quantity("mean", "false targets in an estimate"),
        "range_limit_m": Quantity("root", "the grid's limit (m, rms)"),
        "velocity_limit_mps": Quantity("root", "the grid's limit (m/s, rms)"),
    },
    "azimuth_error": {"azimuth_rmse_deg": Quantity("root", "azimuth error (deg, rms)")},
    "elevation_error": {"elevation_rmse_deg": Quantity("root", "elevation error (deg, rms)")},
    "radar_bound": {
        "range_crlb_m": Quantity("root", "range CRLB (m, rms)"),
        "velocity_crlb_mps": Quantity("root", "velocity CRLB (m/s, rms)"),
        "azimuth_crlb_deg": Quantity("root", "azimuth CRLB (deg, rms)"),
        "elevation_crlb_deg": Quantity("root", "elevation CRLB (deg, rms)"),
    },
    "radar_detection": {
        "detection_rate": Quantity(
            "rate", "probability of detection", ("detected", "true_targets"), linear=True
        )
    },
    "radar_false_alarms": {
        "false_alarm_rate": Quantity(
            "rate", "measured probability of false alarm", ("false_alarms", "noise_estimates")
        ),
        "false_alarm_stated": Quantity("ratio", "stated probability of false alarm"),
    },
    "ambiguity": {
        "peak_sidelobe_db": Quantity("mean", "peak sidelobe level (dB)"),
        "delay_sidelobe_db": Quantity("mean", "peak sidelobe at zero Doppler (dB)"),
        "doppler_sidelobe_db": Quantity("mean", "peak sidelobe at zero delay (dB)"),
    },
    "gain": {
        "gain_db": Quantity("mean", "channel gain (dB)"),
        "weakest_db": Quantity("mean", "gain of the weakest path (dB)"),
    },
    "capacity": {"capacity_bps_hz": Quantity("mean", "capacity (bit/s/Hz)")},
    "effective_channel": {"row_entries": Quantity("mean", "entries that hold 99% of a row")},
}


COLUMNS = {"scenes", "finished", "case"} | {
    column
    for quantities in QUANTITIES.values()
    for name, each in quantities.items()
    for column in (name, *each.counts)
}


def quantities_by_measure(measure: str) -> dict[str, Quantity]:
    """A user's measure has one quantity, of its own name."""
    return QUANTITIES.get(measure) or {measure: Quantity("mean", measure)}


def quantities_of(measures: list[str]) -> dict[str, Quantity]:
    return {
        name: each for measure in measures for name, each in quantities_by_measure(measure).items()
    }
