"""What every builder needs of the scenario's top level: its units, seed and folder."""

import pathlib
import zlib
from dataclasses import dataclass

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import LIGHT_MPS, Keys
from .._native import MAX_DELAY_SAMPLES


def generator(seed: int, key: str) -> np.random.Generator:
    """Each key draws from a stream of its own, so that changing one leaves the others' draws."""
    return np.random.default_rng([seed, zlib.crc32(key.encode())])


@dataclass(frozen=True)
class Context:
    carrier_hz: float
    sample_rate_hz: float
    symbols: int
    seed: int
    folder: pathlib.Path
    """Where the files are that the scenario names."""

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
