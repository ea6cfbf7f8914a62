"""Lists of paths as users write them: in any unit, or to be drawn at random."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._native import MAX_DELAY_SAMPLES
from .._types import Keys
from .arrays import to_complex
from .errors import ScenarioError, refuse
from .schema import GAIN_FORMS

LIGHT_MPS = 299_792_458.0
BROADSIDE_DEG = (0.0, 90.0)


def generator(seed: int, key: str) -> np.random.Generator:
    """Each key draws from a stream of its own, so that changing one leaves the others' draws."""
    return np.random.default_rng([seed, zlib.crc32(key.encode())])


@dataclass(frozen=True)
class Units:
    carrier_hz: float
    sample_rate_hz: float
    symbols: int

    def delay_samples(self, keys: Keys, where: str) -> float:
        factors = {
            "delay_samples": 1.0,
            "delay_s": self.sample_rate_hz,
            "range_m": 2 * self.sample_rate_hz / LIGHT_MPS,
        }
        key, factor = _chosen(keys, factors, where)
        samples = float(keys.get(key, 0) * factor)
        if not samples <= MAX_DELAY_SAMPLES:
            most = f"at most {MAX_DELAY_SAMPLES / factor:.6g}"
            note = "" if factor == 1 else f", which is {MAX_DELAY_SAMPLES} samples"
            refuse(f"{where}.{key}", keys[key], most + note)
        # Seconds times hertz can miss a whole sample by a rounding.
        return float(round(samples)) if abs(samples - round(samples)) < 1e-9 else samples

    def doppler_hz(self, keys: Keys, where: str) -> float:
        factors = {
            "doppler_hz": 1.0,
            "doppler_bins": self.sample_rate_hz / self.symbols,
            "velocity_mps": 2 * self.carrier_hz / LIGHT_MPS,
            "speed_mps": self.carrier_hz / LIGHT_MPS,
        }
        key, factor = _chosen(keys, factors, where)
        hertz = float(keys.get(key, 0) * factor)
        if not abs(hertz) < self.sample_rate_hz / 2:
            most = self.sample_rate_hz / 2 / factor
            refuse(
                f"{where}.{key}",
                keys[key],
                f"less than {most:.6g} from zero (half the sample rate)",
            )
        return hertz


def _chosen(keys: Keys, factors: dict[str, float], where: str) -> tuple[str, float]:
    given = [key for key in keys if key.removeprefix("max_") in factors]
    if len(given) > 1:
        raise ScenarioError(f"{where} has both {given[0]} and {given[1]}; give only one of them")
    return (given[0], factors[given[0].removeprefix("max_")]) if given else ("", 1.0)


def _leg(delay: float, doppler: float, gain: complex, departure: Any, arrival: Any) -> Keys:
    return {
        "delay_samples": float(delay),
        "doppler_hz": float(doppler),
        "gain": [float(gain.real), float(gain.imag)],
        "departure_deg": [float(angle) for angle in departure],
        "arrival_deg": [float(angle) for angle in arrival],
    }


def count_of(given: Keys | list[Keys]) -> int:
    return given["random"] if isinstance(given, dict) else len(given)


def written_out(given: Keys | list[Keys], where: str, units: Units, seed: int) -> list[Keys]:
    """Every path with every key, in samples and hertz."""
    if isinstance(given, dict):
        return _drawn(given, where, units, generator(seed, where))
    legs = []
    for index, keys in enumerate(given):
        place = f"{where}[{index}]"
        gain = to_complex(keys.get("gain", 1))
        if gain is None:
            refuse(f"{place}.gain", keys["gain"], GAIN_FORMS)
        angles = (keys.get(key, BROADSIDE_DEG) for key in ("departure_deg", "arrival_deg"))
        legs.append(
            _leg(units.delay_samples(keys, place), units.doppler_hz(keys, place), gain, *angles)
        )
    return legs


def _drawn(keys: Keys, where: str, units: Units, rng: np.random.Generator) -> list[Keys]:
    longest, fastest = int(units.delay_samples(keys, where)), units.doppler_hz(keys, where)
    legs = []
    for _ in range(keys["random"]):
        gain = complex(*rng.normal(size=2)) / np.sqrt(2)
        delay = int(rng.random() * (longest + 1))
        doppler = fastest * np.cos(rng.uniform(-np.pi, np.pi))
        departure, arrival = rng.uniform([-90, 0], [90, 180], (2, 2))
        legs.append(_leg(delay, doppler, gain, departure, arrival))
    return legs
