"""A row of results, CPU timing, and the channel that the measurements share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._native import Path

SAMPLE_RATE_HZ = 20e6


@dataclass(frozen=True)
class Row:
    """`score` is a ratio of ours to the baseline, or their difference for values in dB."""

    name: str
    ours: float
    baseline: float | None
    unit: str
    score: float | None = None
    score_unit: str = "x"
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        value = self.ours if self.score is None else self.score
        if self.at_least is not None:
            return bool(value >= self.at_least)
        return None if self.at_most is None else bool(value <= self.at_most)

    def __str__(self) -> str:
        against = "" if self.baseline is None else f" against {self.baseline:.4g}"
        score = "" if self.score is None else f"{self.score:.4g} {self.score_unit}"
        target = ""
        if self.met is not None:
            limit = (
                f"at most {self.at_most:g}"
                if self.at_least is None
                else f"at least {self.at_least:g}"
            )
            target = f"{'met' if self.met else 'MISSED'}: {limit}"
        values = f"{self.ours:.4g}{against} {self.unit}"
        return f"{self.name:47} {values:34} {score:>9}  {target}".rstrip()


def cpu_seconds(work: Callable[[], object]) -> float:
    """Summed over all threads of the process."""
    began = time.process_time()
    work()
    return time.process_time() - began


def peak_mb(code: str) -> float:
    """The peak memory of a new Python that runs `code`."""
    # It is read from /proc, since that of getrusage carries over from the parent process.
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", f"{code}\n{report}"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"the memory measurement failed: {done.stderr[-500:]}")
    return int(done.stdout.split()[-1]) * 1024 / 1e6


def five_paths(symbols: int = 256, whole_doppler: bool = False) -> list[Path]:
    """Unit power, delays up to 14 samples, and Dopplers up to 2 bins."""
    bins = [1, -2, 0, 2, -1] if whole_doppler else [0.7, -1.5, 0.4, 1.8, -0.6]
    gains = np.sqrt([0.3, 0.25, 0.2, 0.15, 0.1]) * np.exp(1j * np.arange(5) ** 2)
    dopplers_hz = np.array(bins) * SAMPLE_RATE_HZ / symbols
    return list(map(Path, [0, 3, 5, 9, 14], dopplers_hz, gains))
