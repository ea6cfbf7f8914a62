"""A ray tracer's file, as a scenario's paths."""

import math
import pathlib
from dataclasses import dataclass, replace

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import LIGHT_MPS, Array, Keys, product
from . import ray_antennas, ray_columns
from .context import Context, generator
from .ray_arrays import read_array_table
from .ray_insite import read_insite_table
from .ray_schema import FileOptions
from .ray_table import RayTable, check_path_count, chosen
from .ray_text import read_text_table

SUFFIXES = (".csv", ".tsv", ".txt", ".npz", ".mat", ".p2m")

_LEVELS = {"gain", "gain_db", "power", "power_dbm"}
_SAME_PHASE_RAD = 1e-2
"""Where the carrier turns no path by more than this, passband and baseband gains agree."""


@dataclass(frozen=True)
class Rays:
    paths: list[Keys]
    """With a scenario's keys. The gains make up for its division by root P."""
    random_phases: bool
    warnings: list[str]


def _table(file: pathlib.Path, options: FileOptions, where: str) -> RayTable:
    if file.suffix.lower() in (".npz", ".mat"):
        return read_array_table(file, options, of_ris=where != "paths")
    if file.suffix.lower() == ".p2m":
        return read_insite_table(file, options)
    chosen("transmitter", options.transmitter, 1)
    chosen("receiver", options.receiver, 1)
    return read_text_table(file)


def _needed(table: RayTable) -> tuple[str, str]:
    """The quantities that give the delays and the levels."""
    # A refusal names the ignored columns too, since the missing one may be among them.
    also = f"; {ray_columns.ignored(table.ignored)}" if table.ignored else ""
    delays = table.values.keys() & {"delay_s", "delay_samples"}
    levels = table.values.keys() & _LEVELS
    if len(delays) != 1:
        raise ScenarioError(f"it must have one column of delays, such as delay_s or delay_ns{also}")
    if len(levels) != 1 or ("gain_im" in table.values and levels != {"gain"}):
        raise ScenarioError(
            f"it must have gain, or gain_re and gain_im, or gain_db, or power_dbm{also}"
        )
    return delays.pop(), levels.pop()


def _without_padding(table: RayTable, delay: str, level: str) -> RayTable:
    """Tracers fill their arrays with paths of no gain, at a delay that is negative or NaN."""
    given = table.values
    with np.errstate(over="ignore"):
        sizes = given[level] if level in ("gain", "power") else 10 ** (given[level] / 20)
    heard = (np.abs(sizes) > 0) | (np.abs(given.get("gain_im", 0)) > 0)
    kept = np.flatnonzero((given[delay] >= 0) | heard)
    if len(given[delay]) and not len(kept):
        refuse("the number of paths", 0, "1 or more; the file holds only padding here")
    check_path_count(len(kept))
    for quantity, values in given.items():
        for index in kept[~np.isfinite(values[kept])]:
            name = table.columns[quantity].name if quantity in table.columns else quantity
            raise ScenarioError(
                f"{name} must hold finite numbers only, but is {values[index]} for path {index}; "
                "padding has neither a delay nor a gain"
            )
    return replace(
        table,
        values={quantity: values[kept] for quantity, values in given.items()},
        antenna_gains={end: rows[kept] for end, rows in table.antenna_gains.items()},
    )


def _amplitudes(table: RayTable, level: str, options: FileOptions, doubts: list[str]) -> Array:
    values, tracer = table.values[level], table.columns[level].tracer
    if options.tx_power_dbm is not None and level != "power_dbm":
        raise ScenarioError("tx_power_dbm goes with powers in dBm, and this file has gains")
    if level == "gain":
        return values + 1j * table.values.get("gain_im", 0)
    if level == "power":
        if values.min() < 0:
            allowed = f"in watts beside ToA, as in {tracer}; for dB, use delay_s and power_db"
            refuse("power", float(values.min()), allowed)
        return np.sqrt(values) + 0j
    if tracer == ray_columns.DEEPMIMO_4 and values.max() > 0:
        allowed = f"in dB and at most 0, as in {tracer}; or use delay_s with power_db or gain"
        refuse("power", float(values.max()), allowed)
    if level == "power_dbm":
        if options.tx_power_dbm is None:
            doubts.append(
                "the powers are in dBm, and 0 dBm is taken as sent; "
                "{file: NAME, tx_power_dbm: POWER} gives the power that was traced"
            )
        values = values - (options.tx_power_dbm or 0)
    return 10 ** (values / 20) + 0j


def _with_phases(gains: Array, table: RayTable, doubts: list[str]) -> Array:
    phases = table.values.get("phase")
    if phases is None:
        return gains
    if gains.imag.any():
        doubts.append("the column of phases is ignored, since complex gains have their own")
        return gains
    bare = table.columns["phase"].tracer in (ray_columns.DEEPMIMO_3, ray_columns.DEEPMIMO_4)
    if bare and np.count_nonzero(phases) > 2 and np.abs(phases).max() <= 2 * np.pi:
        doubts.append("phase is read in degrees; if it is in radians, name it phase_rad")
    return product(gains, np.exp(1j * np.radians(phases)))


def _doubts_of_gain(table: RayTable, kind: str | None, carrier: Array) -> list[str]:
    """What a column of amplitudes may mean otherwise. `carrier` is each delay's phase factor."""
    given, doubts = table.values, []
    real = len(carrier) > 1 and not ("gain_im" in given or given["gain"].imag.any())
    if real and (given["gain"].real < -1).all():
        doubts.append("the gains are read as amplitudes; if they are in dB, name them gain_db")
    if kind:
        return doubts
    if table.columns["gain"].name == "a" and np.abs(np.angle(carrier)).max() > _SAME_PHASE_RAD:
        doubts.append(
            "a is read as baseband, as Sionna's cir() gives it, but Paths.a is passband and the "
            "file cannot tell which it holds; say so with {file: NAME, gains: baseband} or "
            "gains: passband"
        )
    elif real and "phase" not in given and (given["gain"].real >= 0).all():
        doubts.append(
            "the gains are real, so all rays are in phase; give phase_deg, or gain_db in "
            "place of gain for random phases"
        )
    return doubts


def read_rays(file: pathlib.Path, options: FileOptions, context: Context, where: str) -> Rays:
    """`where` is the list's key in the scenario."""
    table = _table(file, options, where)
    delay, level = _needed(table)
    table = _without_padding(table, delay, level)
    given = dict(table.values)
    doubts = ([ray_columns.ignored(table.ignored)] if table.ignored else []) + table.warnings
    if options.sampling_frequency_hz and "doppler_hz" not in given and not table.gains:
        doubts.append("sampling_frequency_hz is not used, since the gains do not change in time")
    if "lengthening_mps" in given:
        given.setdefault("doppler_hz", -given["lengthening_mps"] * context.carrier_hz / LIGHT_MPS)
    kind = options.gains or table.gains
    random_phases = level != "gain" and "phase" not in given
    # What overflows here is refused by name, when the paths' keys are checked.
    with np.errstate(over="ignore", invalid="ignore"):
        gains = _with_phases(_amplitudes(table, level, options, doubts), table, doubts)
        delays_s = given[delay] / (1 if delay == "delay_s" else context.sample_rate_hz)
        carrier = np.exp(-2j * np.pi * (context.carrier_hz * delays_s % 1))
        if level == "gain":
            doubts += _doubts_of_gain(table, kind, carrier)
        if random_phases:
            # In step, P rays of equal power would add to P times their mean power.
            draws = generator(context.seed, f"{where}.phases").random(len(gains))
            gains = product(gains, np.exp(2j * np.pi * draws))
            doubts.append(
                "the rays have no phases, so they get random ones from the seed; "
                "a column phase_deg gives their own"
            )
        elif kind == "passband":
            gains = product(gains, carrier)
    paths = ray_antennas.with_gains(_paths(given, delay, gains), table.antenna_gains)
    return Rays(paths, random_phases, doubts)


def _paths(given: dict[str, Array], delay: str, gains: Array) -> list[Keys]:
    def at(index: int, key: str, usual: float = 0) -> float:
        value = float(given[key][index]) if key in given else usual
        # Pi in single precision passes 180 degrees.
        return min(value, 180) if key.endswith("elevation") and value < 180.001 else value

    return [
        {
            delay: at(i, delay),
            "doppler_hz": at(i, "doppler_hz"),
            "gain": [float(part) * math.sqrt(len(gains)) for part in (gain.real, gain.imag)],
            **{
                f"{end}_deg": [at(i, f"{end}_azimuth"), at(i, f"{end}_elevation", 90)]
                for end in ("departure", "arrival")
                if given.keys() & {f"{end}_azimuth", f"{end}_elevation"}
            },
        }
        for i, gain in enumerate(gains)
    ]
