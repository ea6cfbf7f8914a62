"""What turbo rounds gain in the packet receiver, at 10% of packets lost.

Usage: ./run python examples/compare_turbo.py [SCENES]
"""

import sys
from typing import NamedTuple

import numpy as np
from gnuradio import mpdd

ROUNDS = (0, 1, 2, 4)
LOST = 0.1
RATE_HZ, OVERSAMPLING, LEVEL_DBFS = 3.84e6, 4, -14
PACKET_BYTES = 1000
STEP_DB, STEPS = 0.2, 40


class Case(NamedTuple):
    """From `lowest_snr_db` up, the SNRs pass the one that is sought."""

    modulation: str
    code_rate: float
    streams: int
    doppler_bins: float
    lowest_snr_db: float


CASES = {
    "QPSK, rate 1/2, 0.12 bin": Case("qpsk", 1 / 2, 1, 0.12, 3.6),
    "QPSK, rate 1/2, 0.5 bin": Case("qpsk", 1 / 2, 1, 0.5, 3),
    "16-QAM, rate 3/4, 0.12 bin": Case("16qam", 3 / 4, 1, 0.12, 14),
    "16-QAM, rate 3/4, 0.5 bin": Case("16qam", 3 / 4, 1, 0.5, 13.6),
    "16-QAM, rate 3/4, 0.12 bin, 2x2": Case("16qam", 3 / 4, 2, 0.12, 14),
}


def least_snrs_db(case: Case, waveform: str, seed: int) -> list[float]:
    """For one draw of channel and noise, the SNR at which its packet arrives, by rounds."""
    frame, streams = mpdd.Frame(waveform, prefix=32, modulation=case.modulation), case.streams
    paths = mpdd.Scenario(
        carrier_hz=4e9,
        sample_rate_hz=OVERSAMPLING * RATE_HZ,
        seed=seed,
        paths={"profile": "EVA", "max_doppler_hz": case.doppler_bins * RATE_HZ / frame.symbols},
        tx={"antennas": streams},
        rx={"antennas": streams},
    ).paths()
    rng = np.random.default_rng(seed)
    sender = mpdd.dsp.Transmitter(
        frame, RATE_HZ, streams, fec="ldpc", code_rate=case.code_rate, level_dbfs=LEVEL_DBFS
    )
    burst = sender.burst(rng.bytes(PACKET_BYTES))
    heard = mpdd.dsp.Channel(paths, OVERSAMPLING * RATE_HZ).process(burst)
    noise = rng.normal(0, np.sqrt(OVERSAMPLING / 2), (*heard.shape, 2)) @ [1, 1j]

    def arrives(snr_db: float, rounds: int) -> bool:
        receiver = mpdd.dsp.Receiver(frame, RATE_HZ, streams, streams, turbo_rounds=rounds)
        y = heard + 10 ** ((LEVEL_DBFS - snr_db) / 20) * noise
        return bool(receiver.process(y) + receiver.finish())

    # More rounds lose no packet that fewer get, so each count starts from the last one's SNR.
    steps = 0
    while steps < STEPS and not arrives(case.lowest_snr_db + STEP_DB * steps, 0):
        steps += 1
    found = [steps]
    for rounds in ROUNDS[1:]:
        while steps > 0 and arrives(case.lowest_snr_db + STEP_DB * (steps - 1), rounds):
            steps -= 1
        found.append(steps)
    return [case.lowest_snr_db + STEP_DB * each for each in found]


def main() -> None:
    scenes = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print(f"{'case':32} waveform  SNR (dB)  gain of {ROUNDS[1:]} rounds (dB)")
    for name, case in CASES.items():
        for waveform in ("afdm", "ofdm"):
            draws = [least_snrs_db(case, waveform, seed) for seed in range(scenes)]
            plain, *others = np.quantile(draws, 1 - LOST, axis=0)
            gains = "".join(f"{plain - each:7.1f}" for each in others)
            print(f"{name:32} {waveform:9} {plain:8.1f} {gains}", flush=True)


if __name__ == "__main__":
    main()
