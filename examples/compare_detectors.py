"""Error rate, speed and the honesty of soft bits, for each detector over random channels.

Usage: ./run python examples/compare_detectors.py [PICTURE.png]
"""

import sys
import time

import numpy as np
from gnuradio import mpdd
from matplotlib.figure import Figure

ALGORITHMS = ["one-tap", "zf", "lmmse", "ep", "gabp"]
WAVEFORMS = {"ofdm": "o", "otfs": "s", "afdm": "^"}
CHANNELS, FRAMES, SNR_DB = 20, 200, 12


def measure(waveform: str, algorithm: str) -> tuple[float, float, float]:
    """The error rate, MS for each CPU second, and the error rate of bits given a 1% chance."""
    wrong, soft, seconds = [], [], 0.0
    for seed in range(CHANNELS):
        scene = mpdd.Scenario(
            carrier_hz=28e9,
            sample_rate_hz=20e6,
            seed=seed,
            snr_db=SNR_DB,
            frame={"waveform": waveform},
            paths={"random": 5, "max_delay_samples": 14, "max_doppler_bins": 2},
        )
        frame, link = scene.frame, (scene.paths(), scene.sample_rate_hz, scene.noise_power)
        bits = np.random.default_rng(seed).integers(2, size=(FRAMES, frame.symbols, 2))
        sent = mpdd.dsp.modulate(frame, frame.points[bits @ [2, 1]].ravel())
        y = mpdd.dsp.demodulate(frame, mpdd.dsp.Channel(*link, seed).process(sent))
        detector = mpdd.dsp.Detector(frame, algorithm=algorithm, output="llr")
        detector.set_channel(*link)
        began = time.thread_time()
        soft.append(detector.detect(y.reshape(FRAMES, -1)).ravel())
        seconds += time.thread_time() - began
        wrong.append((soft[-1] > 0) != bits.ravel())
    doubted = np.array(wrong)[np.abs(np.abs(soft) - np.log(99)) < 0.5]
    speed = CHANNELS * len(sent) / seconds / 1e6
    return float(np.mean(wrong)), speed, float(doubted.mean()) if doubted.size else np.nan


def main() -> None:
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    print("detector  waveform  error rate  MS/CPU s  wrong of the 1% bits")
    for colour, algorithm in enumerate(ALGORITHMS):
        for waveform, marker in WAVEFORMS.items():
            rate, speed, doubted = measure(waveform, algorithm)
            print(f"{algorithm:9} {waveform:9} {rate:10.1e} {speed:9.1f} {doubted:21.1%}")
            axes.loglog(
                speed,
                rate,
                marker,
                color=f"C{colour}",
                markersize=9,
                fillstyle="none",
                markeredgewidth=2,
            )
        axes.plot([], [], color=f"C{colour}", linewidth=4, label=algorithm)
    for waveform, marker in WAVEFORMS.items():
        axes.plot([], [], marker, color="black", fillstyle="none", label=waveform.upper())
    axes.set(xlabel="the detector's speed (MS for each CPU second)", ylabel="bit error rate")
    axes.set_title(f"N = 256, QPSK, {SNR_DB} dB, {CHANNELS} random channels of five paths")
    axes.set_xticks([2, 5, 10, 20, 50], ["2", "5", "10", "20", "50"])
    axes.grid(which="both", alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    if len(sys.argv) > 1:
        figure.savefig(sys.argv[1], dpi=100)


if __name__ == "__main__":
    main()
