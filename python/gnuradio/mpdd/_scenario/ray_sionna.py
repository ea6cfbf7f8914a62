"""One link's paths, from arrays with Sionna RT's axes.

Gains are [receivers, rx antennas, transmitters, tx antennas, paths, time steps]. The other arrays
are [receivers, transmitters, paths] for a synthetic array, where all antennas share each path.
Otherwise they have the first five axes of the gains, and each antenna pair has its own paths.
"""

from dataclasses import replace

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array
from .._native import MAX_GAIN
from . import ray_antennas
from .ray_schema import FileOptions
from .ray_table import RayTable, check_path_count, chosen

_TONE_TOLERANCE = 1e-2
"""How far a time step may miss a steady rotation, relative to the path's size."""


def _squeezed(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]


def _readings(gains: Array) -> list[tuple[Array, str | None]]:
    """The gains with all six axes, and their kind, for each thing that the array may be."""
    readings: list[tuple[Array, str | None]] = []
    if gains.dtype.kind != "c" and gains.ndim in (6, 7) and len(gains) == 2:
        # Real and imaginary parts: Paths.a has no time axis, and cir() has one.
        joined = gains[0].astype(complex)
        joined.imag = gains[1]
        readings.append(
            (joined[..., None], "passband") if gains.ndim == 6 else (joined, "baseband")
        )
    if gains.ndim == 5:  # Paths.a made complex, or one time step of cir().
        readings.append((gains[..., None], None))
    if gains.ndim == 6:
        readings.append((gains, "baseband"))
    if gains.ndim == 7 and len(gains) == 1:  # Before 1.0, both kinds had a batch and a time axis.
        readings.append((gains[0], None))
    return readings


def link_of(table: RayTable, options: FileOptions, of_ris: bool) -> RayTable | None:
    """None if the arrays do not have Sionna's axes."""
    others = {key: array for key, array in table.values.items() if key != "gain"}
    if "gain" not in table.values or "delay_s" not in others or {"phase", "gain_im"} & set(others):
        return None
    for gains, kind in _readings(table.values["gain"]):
        receivers, _, transmitters, _, paths, _ = gains.shape
        for shape in ((receivers, 1, transmitters, 1, paths), gains.shape[:5]):
            if all(_squeezed(array.shape) == _squeezed(shape) for array in others.values()):
                link = np.s_[
                    chosen("receiver", options.receiver, receivers),
                    :,
                    chosen("transmitter", options.transmitter, transmitters),
                ]
                values = {key: array.reshape(shape)[link] for key, array in others.items()}
                found = _link(replace(table, values=values, gains=kind), gains[link], options)
                if of_ris and found.values["delay_s"].min() == 0:
                    found.warnings.append(
                        "the first delay is 0, so these legs have lost their delay and phase "
                        "against the other paths; export with cir(normalize_delays=False)"
                    )
                return found
    if np.squeeze(table.values["gain"]).ndim > 1 and table.values["gain"].ndim >= 5:
        shapes = ", ".join(f"{table.columns[k].name} is {v.shape}" for k, v in table.values.items())
        raise ScenarioError(
            f"the shapes do not agree: {shapes}. Beside gains of (receivers, rx antennas, "
            "transmitters, tx antennas, paths, time steps), the others must all be (receivers, "
            "transmitters, paths), or all have the gains' first five axes"
        )
    return None


def _link(table: RayTable, gains: Array, options: FileOptions) -> RayTable:
    """`gains` is [rx, tx, paths, steps], and the table's values [rx or 1, tx or 1, paths]."""
    gains = np.where(np.isnan(gains) & ~(table.values["delay_s"] >= 0)[..., None], 0j, gains)
    if not (np.abs(gains) <= MAX_GAIN).all():
        raise ScenarioError(f"the gains must be finite numbers, up to {MAX_GAIN:g}")
    (rx, tx), heard = gains.shape[:2], gains.any(axis=-1)
    if not heard.any():
        raise ScenarioError("it has no path between this transmitter and this receiver")
    by_angles = [end for end in ("tx", "rx") if options.by_angles in (end, "both")]
    if table.values["delay_s"].shape[:2] == (1, 1):
        kept = np.flatnonzero(heard.any(axis=(0, 1)))
        check_path_count(len(kept))
        values = {key: array[0, 0, kept] for key, array in table.values.items()}
        series = np.moveaxis(gains[:, :, kept], 2, 0)
        values |= _doppler(series.reshape(len(kept), rx * tx, -1), values, options)
        matrices = series[..., 0]
        for end in by_angles:
            matrices = ray_antennas.at_centre(matrices, end, values)
        taken, first, antenna_gains = ray_antennas.rank_one_terms(matrices)
        values = {key: array[taken] for key, array in values.items()}
    else:
        if any({"tx": tx, "rx": rx}[end] > 1 for end in by_angles):
            raise ScenarioError(
                "by_angles needs paths that all antennas share; trace with synthetic_array=True"
            )
        check_path_count(int(heard.sum()), ", where each antenna pair has paths of its own")
        ray_antennas.check_size(int(heard.sum()), rx, tx)
        values = {key: array[heard] for key, array in table.values.items()}
        values |= _doppler(gains[heard][:, None], values, options)
        first, (to, start, _) = gains[heard][:, 0], np.nonzero(heard)
        antenna_gains = {"tx": start[:, None] == np.arange(tx), "rx": to[:, None] == np.arange(rx)}
    several = {end: rows + 0j for end, rows in antenna_gains.items() if rows.shape[1] > 1}
    return replace(table, values=values | {"gain": first}, antenna_gains=several)


def _doppler(series: Array, values: dict[str, Array], options: FileOptions) -> dict[str, Array]:
    """The shifts, from gains of [paths, antenna pairs, steps], unless the file has its own."""
    before, after = series[..., :-1], series[..., 1:]
    if "doppler_hz" in values or (before == after).all():
        return {}
    if options.sampling_frequency_hz is None:
        raise ScenarioError(
            "the gains change in time, at a rate that the file does not give; save Paths.doppler "
            "as doppler, or give the rate of cir() with {file: NAME, sampling_frequency_hz: RATE}"
        )
    turns = np.angle((after * before.conj()).sum(axis=(1, 2)))
    steady = series[..., :1] * np.exp(1j * turns[:, None, None] * np.arange(series.shape[-1]))
    misses = np.abs(series - steady).max(axis=(1, 2)) / np.abs(series).max(axis=(1, 2))
    if misses.max() > _TONE_TOLERANCE:
        refuse(
            "a path's relative distance from a steady rotation in time",
            float(f"{misses.max():.2g}"),
            f"at most {_TONE_TOLERANCE}, since each path has one Doppler shift",
        )
    return {"doppler_hz": turns / (2 * np.pi) * options.sampling_frequency_hz}
