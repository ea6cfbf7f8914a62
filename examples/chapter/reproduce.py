"""Run every experiment of the chapter, and print the figures that its claims rest on."""

import argparse
import itertools
import math
import pathlib
import sys
import warnings
from collections.abc import Callable
from typing import Any

from gnuradio import mpdd
from tqdm import tqdm

Rows = list[dict[str, Any]]
Figure = tuple[str, Callable[[Rows], float]]


def snr_for(column: str, wanted: float) -> Callable[[Rows], float]:
    """Where a curve last falls through a value, on a logarithmic scale. NaN if it ends above."""

    def crossing(curve: Rows) -> float:
        for before, after in reversed(list(itertools.pairwise(curve))):
            if after[column] > wanted:
                break
            if before[column] > wanted:
                scale = math.log if after[column] else float
                high, low = scale(before[column]), scale(after[column])
                share = (high - scale(wanted)) / (high - low)
                return before["snr_db"] + share * (after["snr_db"] - before["snr_db"])
        return math.nan

    return crossing


def value_of(column: str, snr_db: float | None = None) -> Callable[[Rows], float]:
    return lambda curve: next(row[column] for row in curve if snr_db in (None, row.get("snr_db")))


ERROR_RATE: Figure = "SNR in dB for a bit error rate of 1e-3", snr_for("ber", 1e-3)
GAIN: Figure = "mean channel gain in dB, before scaling", value_of("gain_db")
WEAKEST: Figure = "mean gain of the weakest path in dB", value_of("weakest_db")
RADAR: list[Figure] = [
    ("SNR in dB for missing 10% of the targets", snr_for("miss_rate", 0.1)),
    ("range error in m, at 20 dB", value_of("range_rmse_m", 20)),
    ("velocity error in m/s, at 20 dB", value_of("velocity_rmse_mps", 20)),
]
FIGURES: dict[str, list[Figure]] = {
    "1_effective_channels": [("entries that hold 99% of a row's energy", value_of("row_entries"))],
    "2_error_rates": [ERROR_RATE],
    "3_references": [ERROR_RATE, GAIN],
    "4_radar_errors": RADAR,
    "5_isac_error_rates": [ERROR_RATE, GAIN, WEAKEST],
    "6_trade_off": [
        ("bit error rate", value_of("ber")),
        ("share of targets missed", value_of("miss_rate")),
        GAIN,
        WEAKEST,
    ],
    "7_passive_link": [ERROR_RATE, GAIN],
    "8_passive_radar": RADAR,
    "9_passive_isac": [ERROR_RATE, GAIN, WEAKEST],
}


def table(rows: Rows, figure: Callable[[Rows], float]) -> dict[str, dict[str, float]]:
    """A figure of each curve, by the curve's other keys and by its waveform."""
    keys = list(itertools.takewhile(lambda key: key != "scenes", rows[0]))
    curves: dict[str, dict[str, Rows]] = {}
    for row in rows:
        labels = (str(row[key]) for key in keys if key not in ("snr_db", "frame.waveform"))
        curves.setdefault(" / ".join(labels), {}).setdefault(row["frame.waveform"], []).append(row)
    return {
        name: {waveform: figure(curve) for waveform, curve in each.items()}
        for name, each in curves.items()
    }


def run(name: str, arguments: argparse.Namespace) -> None:
    folder = arguments.output / name
    with tqdm(desc=name, total=1000, leave=False, disable=None, unit="\u2030") as bar:
        rows = mpdd.sweep(
            pathlib.Path(__file__).with_name(f"{name}.yaml"),
            folder,
            quick=arguments.quick,
            scheduler=arguments.scheduler,
            progress=lambda done, _: bar.update(done - bar.n),
        )
    print(f"{folder / 'plot.png'}: {rows[0]['scenes']} scenes")
    for title, figure in FIGURES[name]:
        lines = table(rows, figure)
        heads = "".join(f"{each.upper():>10}" for each in next(iter(lines.values())))
        print(f"\n  {title:50}{heads}")
        for label, values in lines.items():
            cells = (
                "never" if math.isnan(each) else f"{round(each, 9) + 0:.3g}"
                for each in values.values()
            )
            print(f"    {label:48}" + "".join(f"{cell:>10}" for cell in cells))
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", metavar="N", help="1 to 9; default: all")
    parser.add_argument("-o", "--output", default="results", type=pathlib.Path, metavar="DIR")
    parser.add_argument(
        "--quick", action="store_true", help="fewer scenes; a full run goes on from them"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    arguments = parser.parse_args()
    if not set(arguments.numbers) <= {name[0] for name in FIGURES}:
        parser.error(f"the experiments have the numbers 1 to {len(FIGURES)}")
    # The chapter's layers do create energy. The last three experiments show what that changes.
    warnings.filterwarnings("ignore", ".* (amplifies: |passes the passive limit)")
    # Its OFDM is as long as its other frames. docs/comparison.md has one with 5G's numerology.
    warnings.filterwarnings("ignore", "OFDM is one long symbol")
    for name in FIGURES:
        if name[0] in (arguments.numbers or name):
            run(name, arguments)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        print("interrupted; the same command resumes", file=sys.stderr)
        sys.exit(130)
    except (ValueError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
