"""What the packet receiver's channel estimation costs against ideal CSI, at a BER of 1e-3.

Usage: ./run python examples/compare_csi.py [SCENES]
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from gnuradio import mpdd

BER = 1e-3
FRAMES = 24
EVA = {"profile": "EVA"}
TDL_A = {"profile": "TDL-A", "delay_spread_s": 100e-9}
TDL_C = {"profile": "TDL-C", "delay_spread_s": 300e-9}
FIVE = {"random": 5, "max_delay_samples": 14}


class Case(NamedTuple):
    """At about `snr_db`, ideal CSI reaches the BER."""

    paths: dict[str, Any]
    doppler_bins: float
    snr_db: float
    modulation: str = "qpsk"
    streams: int = 1
    pilot_share: float = 0.2
    sample_rate_hz: float = 3.84e6


CASES = {
    "EVA, at rest": Case(EVA, 0, 16),
    "EVA, 0.12 bin": Case(EVA, 0.12, 15),
    "EVA, 0.5 bin": Case(EVA, 0.5, 13),
    "EVA at 960 kS/s, 0.5 bin": Case(EVA, 0.5, 15, sample_rate_hz=960e3),
    "TDL-A, at rest": Case(TDL_A, 0, 19),
    "TDL-A, 0.5 bin": Case(TDL_A, 0.5, 15),
    "TDL-C, at rest": Case(TDL_C, 0, 16),
    "TDL-C, 0.5 bin": Case(TDL_C, 0.5, 13.5),
    "EVA, 0.12 bin, 16-QAM": Case(EVA, 0.12, 22.5, "16qam"),
    "TDL-A, 0.12 bin, 16-QAM": Case(TDL_A, 0.12, 25, "16qam"),
    "TDL-C, 0.12 bin, 16-QAM": Case(TDL_C, 0.12, 23, "16qam"),
    "EVA, 0.12 bin, 2x2": Case(EVA, 0.12, 13.5, streams=2),
    "TDL-A, 0.12 bin, 2x2": Case(TDL_A, 0.12, 16, streams=2),
    "TDL-C, 0.12 bin, 2x2": Case(TDL_C, 0.12, 14, streams=2),
    "TDL-C, 1 bin, 30% pilots": Case(TDL_C, 1, 12.5, pilot_share=0.3),
    "five paths, 2 bins": Case(FIVE, 2, 10, sample_rate_hz=20e6),
}


def error_rates(
    case: Case, waveform: str, knowledge: str, snrs_db: list[float], scenes: int, **running: Any
) -> list[float]:
    """A scene sends an uncoded packet of about 24 frames. A lost one has half its bits wrong."""
    frame: dict[str, Any] = {"waveform": waveform, "modulation": case.modulation}
    if "profile" in case.paths:  # This holds every tap of the emulator's fractional delays.
        frame |= {"prefix": 32, "advance": 9}
    scenario = {
        "carrier_hz": 4e9,
        "sample_rate_hz": case.sample_rate_hz,
        "frame": frame,
        "paths": case.paths | {"max_doppler_bins": case.doppler_bins},
        "tx": {"antennas": case.streams},
        "rx": {"antennas": case.streams},
        "detector": {"algorithm": "ep"},
    }
    frame_bytes = 25 * case.streams * mpdd.Frame(**frame).bits_per_symbol
    experiment = {
        "scenario": scenario,
        "knowledge": knowledge,
        "vary": {"snr_db": snrs_db},
        "packet_bytes": FRAMES * frame_bytes,
        "pilot_share": case.pilot_share,
        "per_scene": {"frames": FRAMES, "packets": 1},
        "stop": {"scenes": scenes},
    }
    return [row["ber"] for row in mpdd.sweep(experiment, **running)]


def needed_snr_db(case: Case, waveform: str, knowledge: str, scenes: int) -> float:
    """From a straight line through the logarithm of the BER at two SNRs."""
    snrs_db = [case.snr_db - 1, case.snr_db + 1]
    first, last = np.log(error_rates(case, waveform, knowledge, snrs_db, scenes))
    return float(snrs_db[0] + 2 * (np.log(BER) - first) / (last - first))


def main() -> None:
    scenes = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("channel                   waveform  ideal CSI (dB)  loss (dB)")
    for name, case in CASES.items():
        for waveform in ("afdm", "otfs"):
            ideal, estimated = (
                needed_snr_db(case, waveform, knowledge, scenes)
                for knowledge in ("ideal", "estimated")
            )
            print(f"{name:25} {waveform:9} {ideal:14.1f} {estimated - ideal:10.1f}", flush=True)


if __name__ == "__main__":
    main()
