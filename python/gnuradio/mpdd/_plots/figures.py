"""Pictures of a scenario, a tuning run and a radar's estimate. They need no display."""

import io
import pathlib
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.figure
import numpy as np

from .. import dsp
from .._base.files import write_whole
from .._base.types import Array, FileName, to_db
from .._link.sensing import RadarEstimate, TrueTarget
from .._native import WAVEFORMS, Path
from .._optimize.report import TuningReport
from .._scenario.scenario import Scenario, model_of

RANGE_DB = 40
MOST_RIS = 4
DENSE_SIDE = 4096
PIXELS = 512


class Figure(matplotlib.figure.Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=100)
        return content.getvalue()


def save(figure: matplotlib.figure.Figure, file: FileName) -> None:
    content = io.BytesIO()
    figure.savefig(content, format=pathlib.Path(file).suffix[1:].lower(), dpi=100)
    write_whole(file, content.getvalue())


def scenario_figure(scenario: Scenario, title: str) -> Figure:
    """The paths and the effective channel, over each surface's phases and beam."""
    figure, (left, right) = _layout(scenario, title)
    _draw_paths(left, scenario)
    _draw_effective_channel(right, scenario)
    return figure


def tuning_figure(scenario: Scenario, report: TuningReport, title: str) -> Figure:
    """Convergence and each path's gain, over each surface's phases and beam."""
    figure, (left, right) = _layout(scenario, title)
    left.plot(report.history_db, linewidth=0.7, color="0.6", label="each step")
    left.plot(np.maximum.accumulate(report.history_db), label="best so far")
    left.plot(len(report.history_db) - 1, report.after_db, "o", label="result")
    if report.bound_db is not None:
        left.axhline(report.bound_db, color="black", linestyle="--", label="upper bound")
    left.set(
        title=f"Convergence of {report.method}", xlabel="step", ylabel=f"{report.objective} (dB)"
    )
    left.legend(loc="lower right")
    right.plot(report.paths_before_db, "o", fillstyle="none", label="before")
    right.plot(report.paths_after_db, "o", label="after")
    right.set(title="Gain of each path", xlabel="path", ylabel="unscaled gain (dB)")
    right.locator_params(axis="x", integer=True, min_n_ticks=1)
    right.legend()
    return figure


def _radar_panel(
    axes: Any,
    estimate: RadarEstimate,
    truth: list[TrueTarget],
    name: str,
    unit: str,
    rows: Array,
    map_db: Array,
) -> Any:
    """`name` and `unit` make up a target's field."""
    least = max(np.nan_to_num(map_db).max() - RANGE_DB, 0)
    cells = axes.pcolormesh(
        estimate.ranges_m, rows, map_db.T.clip(least), shading="nearest", rasterized=True
    )

    def columns(targets: Sequence[TrueTarget], *keys: str) -> Array:
        return np.array([[getattr(target, key) for target in targets] for key in keys], float)

    limits, key = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}, f"{name}_{unit}"
    axes.plot(*columns(truth, "range_m", key), "o", ms=12, mfc="none", mec="magenta", label="truth")
    found = columns(estimate.targets, "range_m", key, f"{name}_std_{unit}", "range_std_m")
    axes.errorbar(*found, fmt="r.", capsize=3, label="found, with one deviation")
    axes.set(xlabel="range (m)", **limits)
    return cells


def radar_figure(estimate: RadarEstimate, truth: list[TrueTarget], title: str) -> Figure:
    """The matched filter's maps, with the targets that were found and the true ones."""
    by_angle = estimate.angle_map_db
    figure = Figure(figsize=(9 if by_angle is None else 14, 5.5), layout="constrained")
    axes, *others = figure.subplots(1, 1 + (by_angle is not None), squeeze=False)[0]
    cells = _radar_panel(
        axes, estimate, truth, "velocity", "mps", estimate.velocities_mps, estimate.map_db
    )
    figure.colorbar(cells, ax=axes, label="matched-filter SNR (dB)")
    axes.set_ylabel("velocity (m/s), positive when closing")
    axes.set_title(
        f"{title}: {estimate.frames} frame{'s' * (estimate.frames > 1)}",
        parse_math=False,
        usetex=False,
    )
    axes.legend(loc="lower right")
    if by_angle is not None:
        cells = _radar_panel(
            others[0], estimate, truth, "azimuth", "deg", estimate.azimuths_deg, by_angle
        )
        figure.colorbar(cells, ax=others[0], label="beamformer SNR (dB)")
        others[0].set_ylabel("azimuth (degrees)")
    return figure


def _layout(scenario: Scenario, title: str) -> tuple[Figure, Any]:
    """A figure with the surfaces drawn, and two free axes above them."""
    scene = model_of(scenario).scene
    names = [
        name
        for name, end in (("tx", scene.tx), ("rx", scene.rx))
        if end.sim or end.feed.shape[1] > 1
    ]
    names += [ris.surface.name for ris in scene.reflectors[:MOST_RIS]]
    figure = Figure(figsize=(12, 4.6 + 2.6 * len(names)), layout="constrained")
    axes: Any = figure.subplots(
        1 + len(names), 2, squeeze=False, gridspec_kw={"height_ratios": [1.8] + [1] * len(names)}
    )
    more = len(scene.reflectors) - MOST_RIS
    figure.suptitle(
        f"{title}: channel gain {scenario.channel_gain_db:.1f} dB, SNR reference "
        f"{scenario.snr_reference}{f' ({more} more RIS not drawn)' if more > 0 else ''}",
        parse_math=False,
        usetex=False,
    )
    for name, (left, right) in zip(names, axes[1:], strict=True):
        _draw_phases(left, scenario, name)
        _draw_beam(right, scenario, name)
    return figure, axes[0]


def _shaded(axes: Any, power: Array, label: str, **options: Any) -> None:
    level = to_db(np.maximum(power, 1e-30))
    image = axes.imshow(level, vmin=level.max() - RANGE_DB, interpolation="nearest", **options)
    axes.figure.colorbar(image, ax=axes, label=label)


def _draw_paths(axes: Any, scenario: Scenario) -> None:
    paths = scenario.paths()
    delays, dopplers = np.array([[path.delay_samples, path.doppler_hz / 1e3] for path in paths]).T
    levels = to_db([max(np.linalg.norm(path.gain) ** 2 / len(path.gain), 1e-30) for path in paths])
    least = levels.max() - RANGE_DB
    dots = axes.scatter(
        delays, dopplers, c=levels, vmin=least, s=90 if len(paths) < 100 else 12, edgecolors="0.3"
    )
    for index in range(len(paths) if len(paths) <= 20 else 0):
        axes.annotate(index, (delays[index], dopplers[index]), (7, 5), textcoords="offset points")
    axes.figure.colorbar(dots, ax=axes, label="power, as streamed (dB)")
    axes.margins(0.1)
    axes.grid(alpha=0.3)
    axes.set(title="Paths", xlabel="delay (samples)", ylabel="Doppler (kHz)")


def _probed(scenario: Scenario, columns: Array) -> Array:
    """Some columns of the first antenna pair's matrix, by sending one symbol at a time."""
    frame = scenario.frame
    paths = [
        Path(path.delay_samples, path.doppler_hz, path.gain[0, 0], path.interpolator)
        for path in scenario.paths()
    ]
    channel = dsp.Channel(paths, scenario.sample_rate_hz)
    latency, rest = channel.latency_samples(), int(max(path.delay_samples for path in paths)) + 48
    result = []
    for column in columns:
        sent = dsp.modulate(frame, np.arange(frame.symbols) == column)
        heard = channel.process(np.pad(sent, (0, rest)))
        result.append(dsp.demodulate(frame, heard[latency : latency + frame.samples]))
    return np.transpose(result)


def pooled(power: Array, pixels: int = PIXELS) -> Array:
    """Shrink to the picture's size by maxima, so that a thin diagonal survives."""
    for axis in (0, 1):
        length = power.shape[axis]
        power = np.maximum.reduceat(power, np.arange(0, length, -(-length // pixels)), axis)
    return power


def _draw_effective_channel(axes: Any, scenario: Scenario) -> None:
    frame, size = scenario.frame, scenario.frame.symbols
    height, width = scenario.rx_streams * size, scenario.tx_streams * size
    title = f"Effective {WAVEFORMS[frame.waveform].label} channel"
    if max(height, width) <= DENSE_SIDE:
        matrix = dsp.effective_channel(frame, scenario.paths(), scenario.sample_rate_hz)
    else:
        matrix = _probed(scenario, np.arange(0, size, -(-size // 256)))
        height, width, title = size, size, f"{title}, first antenna pair"
    _shaded(
        axes,
        pooled(np.abs(matrix) ** 2),
        "power (dB)",
        extent=(0, width, height, 0),
        aspect="auto",
    )
    axes.set(title=title, xlabel="sent symbol", ylabel="received symbol")


def _draw_phases(axes: Any, scenario: Scenario, name: str) -> None:
    surface = model_of(scenario).scene.surfaces.get(name)
    if surface is None:
        axes.text(0.5, 0.5, f"{name}: plain antennas", ha="center", va="center")
        axes.set_axis_off()
        return
    grid = surface.grid
    phases = np.angle(np.exp(1j * scenario.phases()[name]))
    if surface.group_size > 1:
        phases = np.angle(np.diagonal(surface.responses(scenario.phases()[name]), 0, 1, 2)).reshape(
            1, -1
        )
    phases[surface.amplitudes == 0] = phases[list(surface.matrices)] = np.nan
    # The layers side by side, with x across and a blank column between them.
    tiles = np.pad(
        phases.reshape(-1, grid.x, grid.z), ((0, 0), (0, 1), (0, 0)), constant_values=np.nan
    )
    image = axes.imshow(
        tiles.reshape(-1, grid.z)[:-1].T, cmap="hsv", vmin=-np.pi, vmax=np.pi, origin="lower"
    )
    axes.figure.colorbar(image, ax=axes, label="phase lag (rad)")
    layers = np.arange(surface.layers)
    axes.set_xticks(layers * (grid.x + 1) + (grid.x - 1) / 2, layers + 1)
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)
    blank = " (blank: dead or beyond-diagonal)" if np.isnan(phases).any() else ""
    axes.set(
        title=f"{name}: phases{' of the diagonal' * (surface.group_size > 1)}{blank}",
        xlabel="layer, with its atoms along x",
        ylabel="atom along z",
    )


def _beam(scenario: Scenario, name: str) -> tuple[Callable[[Array], Array], Array]:
    """The field of each stream by direction, and the directions that the paths take."""
    scene, phases = model_of(scenario).scene, scenario.phases()
    if name in ("tx", "rx"):
        end = scene.tx if name == "tx" else scene.rx
        return end.pattern(phases.get(name)), end.directions_deg
    ris = scene.reflectors[int(name.removeprefix("ris"))]
    surface, lit = ris.surface, ris.aperture.steering(ris.incoming_deg[:16])
    fields = surface.through(0, surface.responses(phases[name]), lit) / np.sqrt(len(lit))
    return lambda directions: ris.aperture.steering(directions) @ fields.T, ris.outgoing_deg


def _draw_beam(axes: Any, scenario: Scenario, name: str) -> None:
    field, directions = _beam(scenario, name)
    angles = np.arange(0, 181, 2.0)
    rows = (np.column_stack(np.broadcast_arrays(angles - 90, elevation)) for elevation in angles)
    power = np.array([(np.abs(field(row)) ** 2).sum(axis=1) for row in rows])
    _shaded(axes, power, "gain (dB)", extent=(-91, 91, 181, -1), aspect="auto")
    azimuths, elevations = np.transpose(directions)
    # A direction behind the surface looks like its mirror image in front.
    axes.plot(np.degrees(np.arcsin(np.sin(np.radians(azimuths)))), elevations, "rx")
    axes.set(
        title=f"{name}: beam, with the paths as crosses",
        xlabel="azimuth (degrees)",
        ylabel="elevation (degrees)",
    )
