"""Stream OFDM, OTFS and AFDM over five random paths, without surfaces and with tuned SIMs."""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile

from gnuradio import mpdd
from matplotlib.figure import Figure
from tqdm import tqdm

WAVEFORMS = ["ofdm", "otfs", "afdm"]
SNRS_DB = [0, 2, 4, 6, 8, 10, 12, 14]
TABLE_SNR_DB = 10
SCREENS = ["DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"]

Results = dict[tuple[str, str, int], mpdd.LinkResult]


def stream(scenes: dict[str, mpdd.Scenario], frames: int) -> Results:
    results = {}
    runs = list(itertools.product(scenes, WAVEFORMS, SNRS_DB))
    for name, waveform, snr_db in tqdm(runs, "streaming", leave=False, disable=None):
        scenario = scenes[name].updated({"frame.waveform": waveform, "snr_db": snr_db})
        results[name, waveform, snr_db] = mpdd.run_link(scenario, frames)
    return results


def draw(scenes: dict[str, mpdd.Scenario], results: Results) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2, sharex=True, sharey=True), scenes, strict=True):
        for waveform, style in zip(WAVEFORMS, ["o-", "s--", "^:"], strict=True):
            rates = [results[name, waveform, snr_db].ber or float("nan") for snr_db in SNRS_DB]
            axes.semilogy(SNRS_DB, rates, style, fillstyle="none", label=waveform.upper())
        axes.set_title(f"{name}: channel gain {scenes[name].channel_gain_db:+.1f} dB")
        axes.set(xlabel="received Es/N0 (dB)", ylabel="bit error rate")
        axes.label_outer()
        axes.grid(which="both", alpha=0.3)
        axes.legend()
    figure.suptitle(
        "28 GHz, 20 MHz, N = 256, QPSK, five paths, GaBP; runs without an error are left out"
    )
    return figure


def showcase() -> int:
    if sys.platform == "linux" and not any(map(os.environ.get, SCREENS)):
        print("--gui needs a display, and DISPLAY is not set", file=sys.stderr)
        return 2
    with tempfile.TemporaryDirectory() as folder:
        compiled = subprocess.run(
            ["grcc", "-o", folder, mpdd.example_path("showcase.grc")],
            capture_output=True,
            text=True,
            check=False,
        )
        if compiled.returncode:
            print(compiled.stdout, compiled.stderr, file=sys.stderr)
            return 1
        print("To edit this flowgraph: ./run gnuradio-companion examples/showcase.grc", flush=True)
        return subprocess.call([sys.executable, os.path.join(folder, "showcase.py")])


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__)
    parser.add_argument("--frames", type=int, default=1000, help="for each point; default: 1000")
    parser.add_argument(
        "-o", "--output", default="demo.png", metavar="PNG", help="default: demo.png"
    )
    other = parser.add_mutually_exclusive_group()
    other.add_argument("--gui", action="store_true", help="open the showcase flowgraph instead")
    other.add_argument(
        "--air",
        action="store_true",
        help="send a file over the virtual air, and tune a RIS, instead",
    )
    arguments = parser.parse_args()
    if arguments.gui:
        sys.exit(showcase())
    if arguments.air:
        program = os.path.join(os.path.dirname(__file__), "demo_air.py")
        os.execv(sys.executable, [sys.executable, program])
    if arguments.frames < 1:
        parser.error(f"--frames is {arguments.frames}; it must be 1 or more")
    if not os.access(
        os.path.dirname(arguments.output) or ".", os.W_OK
    ) or not arguments.output.endswith(".png"):
        parser.error(
            f"-o is {arguments.output}; it must be a .png file in a folder that can be written"
        )

    untuned = mpdd.load_scenario(mpdd.example_path("siso.yaml"), {"optimize": None})
    scenes = {
        "no surfaces": untuned.updated({"tx.sim": None, "rx.sim": None}),
        "tuned SIMs": mpdd.optimize(untuned, objective="power"),
    }
    print(
        "28 GHz, 20 MHz, N = 256, QPSK, five paths; "
        "passive SIMs of 5 layers of 10 x 10 atoms at both ends"
    )
    print(f"Untuned, the SIMs give a channel gain of {untuned.channel_gain_db:.1f} dB.", flush=True)
    results = stream(scenes, arguments.frames)

    print(f"\nAt {TABLE_SNR_DB} dB, SNR reference: {untuned.snr_reference} (gain scaled out)\n")
    print("surfaces     channel gain  waveform  bit error rate  errors      speed")
    for name, waveform in itertools.product(scenes, WAVEFORMS):
        run = results[name, waveform, TABLE_SNR_DB]
        print(
            f"{name:11}  {run.channel_gain_db:+9.1f} dB  {waveform.upper():8}  {run.ber:14.2e}"
            f"  {run.errors:6}  {run.samples_per_s / 1e6:4.2f} MS/s"
        )
    draw(scenes, results).savefig(arguments.output, dpi=100)
    print(f"\nThe curves are in {arguments.output}. To open this link in Companion:")
    print("  ./run gnuradio-companion examples/siso_link.grc")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
