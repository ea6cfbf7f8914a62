"""Compare coded OFDM, OCDM, OTFS and AFDM: write the curves, their plots and a summary."""

import argparse
import csv
import math
import pathlib
import sys
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import mpdd
from matplotlib.figure import Figure
from scipy import stats
from tqdm import tqdm

Row = dict[str, Any]

TARGET_BLER = 0.1
REFERENCE = "OFDM"
BATCHES, SCENES = 10, 24
"""Each batch is a seed's scenes. They are kept apart, so that resampling them shows the scatter."""
RESAMPLINGS = 1000
QUICK = {
    "paths.profile": [["EVA", None]],
    "paths.speed_mps": [138.89],
    "stop.scenes": 1,
}

RATES = {
    "QPSK 1/3": {"frame.modulation": "qpsk", "code_rate": "1/3", "packet_bytes": 198},
    "16-QAM 3/4": {"frame.modulation": "16qam", "code_rate": "3/4", "packet_bytes": 905},
}
SURFACES: dict[str, Row] = {
    "no SIMs": {},
    "tuned SIMs": {
        "tx.sim, rx.sim": {"layers": 5, "atoms": [10, 10]},
        "optimize": {"objective": "power", "steps": 50},
    },
}
SNRS_DB = {
    ("QPSK 1/3", "no SIMs"): [-2, -0.5, 1, 2.5, 4, 6, 8],
    ("QPSK 1/3", "tuned SIMs"): [-2, 0, 2, 4, 7, 10, 13, 17],
    ("16-QAM 3/4", "no SIMs"): [11, 12.5, 14, 15.5, 17, 19, 22, 26, 30],
    ("16-QAM 3/4", "tuned SIMs"): [10, 12, 14, 16, 19, 22, 25, 30],
}


@dataclass(frozen=True)
class Setting:
    channel: str
    surfaces: str
    rate: str
    speed_kmh: int


@dataclass(frozen=True)
class Curve:
    snr_db: np.ndarray
    errors: np.ndarray
    """[batch, SNR]. A scene sends one packet, which is one code block."""
    blocks: int
    """In each batch, at each SNR."""
    peak_bps_hz: float
    gain_db: float

    def rows(self) -> list[Row]:
        rows, blocks = [], self.blocks * len(self.errors)
        for snr_db, errors in zip(self.snr_db, self.errors.sum(axis=0).tolist(), strict=True):
            low, high = stats.binomtest(errors, blocks).proportion_ci()
            row = {"snr_db": snr_db, "blocks": blocks, "block_errors": errors}
            row |= {"bler": errors / blocks, "bler_low": low, "bler_high": high}
            rows.append(row | {"throughput_bps_hz": self.peak_bps_hz * (1 - errors / blocks)})
        return rows

    def snr_needed(self, batches: np.ndarray) -> float:
        """Where those batches' BLER last falls through the target. NaN if it does not."""
        blocks = self.blocks * len(batches)
        # Half an error stands in for none, which has no logarithm.
        logs = np.log(self.errors[batches].sum(axis=0).clip(0.5) / blocks / TARGET_BLER)
        above = np.flatnonzero(logs > 0)
        if len(above) == 0 or above[-1] == len(logs) - 1:
            return math.nan
        pair = [above[-1] + 1, above[-1]]
        return float(np.interp(0, logs[pair], self.snr_db[pair]))


Curves = dict[Setting, dict[str, Curve]]
"""Each setting's curves, by their cases' names."""


def run(rate: str, surfaces: str, arguments: argparse.Namespace) -> Curves:
    name = f"{rate}, {surfaces}"
    changes = {"title": name, "snr_db": SNRS_DB[rate, surfaces], "vary.seed": f"1:{BATCHES}"}
    changes |= {"stop.scenes": SCENES} | RATES[rate] | SURFACES[surfaces]
    changes |= QUICK if arguments.quick else {}
    changes |= {"stop.scenes": arguments.scenes // BATCHES} if arguments.scenes else {}
    folder = name.lower().translate(str.maketrans(" /", "__", ",-"))
    with tqdm(desc=name, total=1000, leave=False, disable=None, unit="\u2030") as bar:
        rows = mpdd.sweep(
            pathlib.Path(__file__).with_name("experiment.yaml"),
            arguments.output / ("comparison_quick" if arguments.quick else "comparison") / folder,
            changes,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=lambda done, _: bar.update(done - bar.n),
        )
    groups: dict[tuple[Setting, str], list[Row]] = {}
    for row in rows:
        setting = Setting(row["paths.profile"], surfaces, rate, round(3.6 * row["paths.speed_mps"]))
        groups.setdefault((setting, row["case"]), []).append(row)
    curves: Curves = {}
    for (setting, case), own in groups.items():
        curves.setdefault(setting, {})[case] = Curve(
            np.array([row["snr_db"] for row in own[::BATCHES]]),
            np.array([row["block_errors"] for row in own]).reshape(-1, BATCHES).T,
            own[0]["blocks"],
            own[0]["peak_bps_hz"],
            float(np.mean([row["gain_db"] for row in own])),
        )
    return curves


def margin(resampled: np.ndarray) -> float:
    """Half the width of a 95% interval. NaN if over 5% of the resamplings have no value."""
    if np.isnan(resampled).mean() > 0.05:
        return math.nan
    error = np.nanstd(resampled) * math.sqrt(BATCHES / (BATCHES - 1))
    return float(stats.t.ppf(0.975, BATCHES - 1) * error)


def summary(curves: Curves) -> list[Row]:
    """All cases meet the same scenes, so their differences are resampled in pairs."""
    choices = np.random.default_rng(0).integers(BATCHES, size=(1 + RESAMPLINGS, BATCHES))
    choices[0] = np.arange(BATCHES)
    rows = []
    for setting, cases in curves.items():
        needed = {
            case: np.array([curve.snr_needed(batches) for batches in choices])
            for case, curve in cases.items()
        }
        for case, snr_db in needed.items():
            more_db = snr_db - needed[REFERENCE]
            row = vars(setting) | {"case": case}
            row |= {"snr_db": snr_db[0], "snr_margin_db": margin(snr_db[1:])}
            row |= {"over_ofdm_db": more_db[0], "over_ofdm_margin_db": margin(more_db[1:])}
            rows.append(
                row | {"peak_bps_hz": cases[case].peak_bps_hz, "gain_db": cases[case].gain_db}
            )
    return rows


def print_summary(rows: list[Row]) -> None:
    """As a Markdown table."""

    def cell(row: Row) -> str:
        key, sign = ("snr", "") if row["case"] == REFERENCE else ("over_ofdm", "+")
        value, half = row[f"{key}_db"], row[f"{key}_margin_db"]
        if math.isnan(value):
            return "out of range"
        return f"{value:{sign}.1f} +- " + ("?" if math.isnan(half) else f"{half:.1f}")

    cases = list(dict.fromkeys([REFERENCE, *(row["case"] for row in rows)]))
    print(f"The SNR in dB for {TARGET_BLER:.0%} BLER: {REFERENCE}'s, and the others' over it\n")
    lines = [["channel", "surfaces", "rate", "km/h", *cases]]
    for first in range(0, len(rows), len(cases)):
        cells = {row["case"]: cell(row) for row in rows[first : first + len(cases)]}
        lines.append([*map(str, list(rows[first].values())[:4]), *(cells[case] for case in cases)])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in [lines[0], ["-" * width for width in widths], *lines[1:]]:
        print(f"| {' | '.join(map(str.ljust, line, widths))} |")


def write_table(file: pathlib.Path, rows: list[Row]) -> None:
    def cell(value: Any) -> Any:
        return (
            value if not isinstance(value, float) else "" if math.isnan(value) else f"{value:.4g}"
        )

    with file.open("w", newline="") as stream:
        lines = [rows[0], *(map(cell, row.values()) for row in rows)]
        csv.writer(stream, lineterminator="\n").writerows(lines)


def figure_of(curves: Curves, column: str, label: str) -> Figure:
    """A row of panels for each channel and its surfaces, and a column for each speed."""
    scenes = sorted({(each.surfaces, each.channel) for each in curves})
    speeds = sorted({each.speed_kmh for each in curves})
    figure = Figure(
        figsize=(3.6 * len(speeds) + 2.5, 2.8 * len(scenes) + 0.4), layout="constrained"
    )
    grid: Any = figure.subplots(len(scenes), len(speeds), sharex=True, sharey=True, squeeze=False)
    for setting, cases in curves.items():
        axes = grid[
            scenes.index((setting.surfaces, setting.channel)), speeds.index(setting.speed_kmh)
        ]
        line = "-" if setting.rate == next(iter(RATES)) else "--"
        for number, (case, curve) in enumerate(cases.items()):
            values = np.array([row[column] for row in curve.rows()])
            if column == "bler":
                values[values == 0] = np.nan
            style = f"C{number}{'xso^v'[number % 5]}{line}"
            name = f"{case}, {setting.rate}"
            axes.plot(curve.snr_db, values, style, fillstyle="none", lw=1, ms=4, label=name)
        axes.set_title(f"{setting.channel}, {setting.speed_kmh} km/h, {setting.surfaces}", size=10)
        axes.set_yscale("log" if column == "bler" else "linear")
        axes.grid(True, alpha=0.3)
    figure.supxlabel("SNR (dB)")
    figure.supylabel(label)
    grid[0, -1].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", default="results", type=pathlib.Path, metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="a few scenes of EVA at 500 km/h")
    parser.add_argument(
        "--scenes",
        type=int,
        metavar="N",
        help=f"at each point; default: {BATCHES * SCENES}. A later run may raise it",
    )
    parser.add_argument("--workers", type=int, metavar="N", help="default: one for each core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    arguments = parser.parse_args()
    if arguments.scenes is not None and (arguments.scenes < 1 or arguments.scenes % BATCHES):
        parser.error(f"--scenes is {arguments.scenes}; it must be a positive multiple of {BATCHES}")
    # 5G's prefix holds both profiles, but not the faint tails of their fractional delays.
    warnings.filterwarnings("ignore", r"taps fall outside the prefix .* is -[4-9]\d")
    # The SIMs are the chapter's, and the curves leave their gain out.
    warnings.filterwarnings("ignore", ".* passes the passive limit")
    curves: Curves = {}
    for surfaces in SURFACES:
        for rate in RATES:
            curves |= run(rate, surfaces, arguments)

    stem = arguments.output / ("comparison_quick" if arguments.quick else "comparison")
    points = [
        vars(setting) | {"case": case} | row
        for setting, cases in curves.items()
        for case, curve in cases.items()
        for row in curve.rows()
    ]
    write_table(pathlib.Path(f"{stem}_curves.csv"), points)
    write_table(pathlib.Path(f"{stem}_summary.csv"), rows := summary(curves))
    figure_of(curves, "bler", "block error rate").savefig(f"{stem}_bler.png", dpi=90)
    throughput = figure_of(curves, "throughput_bps_hz", "throughput (bit/s/Hz)")
    throughput.savefig(f"{stem}_throughput.png", dpi=90)
    print_summary(rows)
    print(f"\nwrote {stem}_curves.csv, _summary.csv, _bler.png and _throughput.png")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        print("interrupted; the same command resumes", file=sys.stderr)
        sys.exit(130)
    except (ValueError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
