"""A bistatic scene with two free-running radios, in NumPy alone, and its truth."""

from dataclasses import dataclass

import numpy as np
from gnuradio import mpdd

import air
from support import FS

CARRIER_HZ = 28e9
CELL_M = 299792458 / (2 * FS)
MPS_A_HZ = 299792458 / (2 * CARRIER_HZ)
FRAME = mpdd.Frame()


@dataclass(frozen=True)
class Echo:
    """A path, measured from the direct one."""

    range_m: float
    velocity_mps: float
    level_db: float
    azimuth_deg: float = 0


DIRECT = Echo(0, 0, 0, -10)
MOVERS = [Echo(25, 21, -20, 25), Echo(66, -33, -30, -40)]


def heard(
    echoes=(DIRECT, *MOVERS),
    packets=8,
    frame=FRAME,
    seed=0,
    *,
    snr_db=25,
    ppm=30,
    gaps=(0, 24000),
    length=200,
    tx=1,
    rx=1,
    damaged=(),
    each_burst=lambda y, rng: y,
    **options,
):
    """The radio's samples. Each burst has a timing, a CFO and a carrier phase of its own."""
    rng = np.random.default_rng(seed)
    sender = mpdd.dsp.Transmitter(frame, FS, tx, padding_samples=0, **options)
    gains = [
        10 ** (echo.level_db / 20)
        * np.exp(1j * np.pi * np.sin(np.radians(echo.azimuth_deg)) * np.arange(rx))[:, None]
        * np.exp(2j * np.pi * rng.random(tx))
        for echo in echoes
    ]
    parts, now = [], 0
    for number in range(packets):
        burst = sender.burst(rng.bytes(length))
        if number in damaged:
            burst[:, -burst.shape[1] // 3 :] *= -1j * np.sign(
                rng.normal(size=-(-burst.shape[1] // 3))
            )
        gap, late = int(rng.uniform(*gaps)), 10 + rng.random()
        now += gap
        paths = []
        for echo, gain in zip(echoes, gains, strict=True):
            doppler = echo.velocity_mps / MPS_A_HZ / FS
            turn = np.exp(2j * np.pi * doppler * now / air.OVERSAMPLING)
            paths.append(mpdd.Path(late + echo.range_m / CELL_M, doppler, gain * turn))
        y = air.clocked(air.multipath(burst, paths), ppm)
        y = air.turned(y, 0.03 + rng.uniform(-0.005, 0.005)) * np.exp(2j * np.pi * rng.random())
        parts += [np.zeros((rx, gap)), each_burst(y, rng)]
        now += y.shape[1]
    return air.noisy(np.hstack(parts), snr_db, rng).astype(np.complex64)


def decoded(y, frame=FRAME, tx=1):
    receiver = mpdd.dsp.Receiver(frame, FS, tx, len(y), sensing=True)
    return receiver.process(y) + receiver.finish()


def radar(frame=FRAME, **options):
    return mpdd.dsp.PacketRadar(frame, FS, CARRIER_HZ, **{"max_speed_mps": 50} | options)


def errors_in_cells(targets, echoes, packets):
    """Of range and velocity, a row for each echo. There must be no other target."""
    assert len(targets) == len(echoes), targets
    span_s = (packets[-1].start_sample - packets[0].start_sample) / (air.OVERSAMPLING * FS)
    found = sorted((each.range_m, each.velocity_mps) for each in targets)
    wanted = sorted((each.range_m, each.velocity_mps) for each in echoes)
    return np.abs(np.subtract(found, wanted)) / [CELL_M, MPS_A_HZ / span_s]
