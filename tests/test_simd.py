"""The portable baseline, which MPDD_SIMD=off forces, passes the kernels' tests too."""

import os
import sys

import numpy as np
import pytest
from gnuradio import mpdd

from support import FS, ROOT, error_db, run

OFF = os.environ | {"MPDD_SIMD": "off"}


@pytest.mark.slow
def test_the_baseline_passes_the_kernel_tests(pytestconfig):
    chosen = "equal or reference_is or no_edge_dropped or no_bit or floor or finite"
    files = [
        f"tests/test_{name}.py"
        for name in (
            "modem",
            "channel",
            "detector",
            "linear_detectors",
            "spectral_detector",
            "radar",
        )
    ]
    done = run(
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        "-k",
        chosen,
        *files,
        *["--full"] * pytestconfig.getoption("full"),
        env=OFF,
        cwd=ROOT,
    )
    assert done.returncode == 0, done.stdout[-3000:]


def test_the_baseline_is_portable_and_draws_the_same_noise(tmp_path):
    script = (
        "import sys, numpy; from gnuradio import mpdd; print(mpdd._native.SIMD_TARGET);"
        "numpy.save(sys.argv[1], mpdd.dsp.Channel([mpdd.Path()], 1, 1, 7).process([0] * 9999))"
    )
    done = run(sys.executable, "-c", script, tmp_path / "noise.npy", env=OFF)
    assert done.stdout.strip().upper() in ("SCALAR", "EMU128", "SSE2", "NEON", "NEON_WITHOUT_AES")
    here = mpdd.dsp.Channel([mpdd.Path()], FS, 1, 7).process(np.zeros(9999))
    assert error_db(np.load(tmp_path / "noise.npy"), here) < -100


def test_a_misspelt_setting_is_refused():
    done = run(
        sys.executable, "-c", "from gnuradio import mpdd", env=os.environ | {"MPDD_SIMD": "of"}
    )
    assert "MPDD_SIMD is 'of'; it must be on or off" in done.stderr
