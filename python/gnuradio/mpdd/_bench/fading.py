"""A standard fading channel beside GNU Radio's own, and a scene that moves."""

import time
import warnings
from statistics import median
from typing import Any

import numpy as np
from gnuradio import blocks, channels

from .._base.types import LIGHT_MPS, Progress
from .._link.chain import buffered
from .._link.guide import Guide
from .._model.profile_tables import PROFILES
from .._native import channel
from .._scenario.scenario import Scenario, example_path, load_scenario, model_of
from .channel import Chain, stock_chain, stream_rate
from .common import SAMPLE_RATE_HZ, Row, five_paths

CARRIER_HZ, SPEED_MPS, SPREAD_S = 3.5e9, 500 / 3.6, 100e-9


def _stock(graph: Any, source: Any) -> Any:
    """With its usual 8 sinusoids, a quarter of ours, and just enough taps for the last delay."""
    delays, powers_db = map(np.array, PROFILES["TDL-A"])
    delays = delays * SPREAD_S * SAMPLE_RATE_HZ
    doppler = SPEED_MPS * CARRIER_HZ / LIGHT_MPS / SAMPLE_RATE_HZ
    block = channels.selective_fading_model(
        8,
        doppler,
        False,
        0,
        0,
        delays.tolist(),
        (10 ** (powers_db / 20)).tolist(),
        int(delays.max()) + 2,
    )
    graph.connect(source, block)
    return block


def _ours(scenario: Scenario) -> Chain:
    def connect(graph: Any, source: Any) -> Any:
        block = buffered(Guide(model_of(scenario)).emulator(channel, 0, 0))
        for port in range(scenario.tx_streams):
            graph.connect(source, (block, port))
        for port in range(1, scenario.rx_streams):
            graph.connect((block, port), blocks.null_sink(8))
        return block

    return connect


def _street(model: str) -> Scenario:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* in its near field")
        return load_scenario(example_path("street.yaml"), {"optimize": None, "ris.0.model": model})


def measure(quick: bool, progress: Progress) -> list[Row]:
    paths = {"profile": "TDL-A", "delay_spread_s": SPREAD_S, "speed_mps": SPEED_MPS}
    siso = Scenario(carrier_hz=CARRIER_HZ, sample_rate_hz=SAMPLE_RATE_HZ, paths=paths)
    scenes = [
        siso,
        siso.updated({"tx.antennas": 4, "rx.antennas": 4}),
        siso.updated({"paths.delay_spread_s": 20 * SPREAD_S}),
        siso.updated({"paths.sinusoids": 16}),
        siso.updated({"paths.sinusoids": 160}),
        siso.updated({"paths.profile": "CDL-A"}),
        siso.updated({"paths.profile": "CDL-A", "tx.antennas": 4, "rx.antennas": 4}),
        _street("chapter"),
        _street("passive"),
    ]
    ours = list(map(_ours, scenes))
    chains = [stock_chain(five_paths(), SAMPLE_RATE_HZ), _stock, *ours]
    seconds, rounds = (0.2, 1) if quick else (0.7, 5)
    rates = []
    for done in range(rounds):
        progress(done, rounds)
        rates.append([stream_rate(chain, seconds) for chain in chains])
        rates[-1] += [stream_rate(chain, seconds, time.perf_counter) for chain in ours[:2]]
    stock, selective, one, four, long, few, many, cdl, cdl_four, moving, near, *clock = map(
        median, zip(*rates, strict=True)
    )
    unit = "MS/CPU s"
    return [
        Row("TDL-A, against the stock chain", one, stock, unit, one / stock, at_least=1.2),
        Row("  by the clock", clock[0], None, "MS/s"),
        Row("TDL-A, 4x4, against the stock chain", four, stock, unit, four / stock, at_least=0.2),
        Row("  by the clock", clock[1], None, "MS/s"),
        Row(
            "TDL-A, against selective_fading_model",
            one,
            selective,
            unit,
            one / selective,
            at_least=15,
        ),
        Row("the cost of a span of 406 taps, against 39", long, one, unit, one / long, at_most=3),
        Row("the cost of 160 sinusoids, against 16", many, few, unit, few / many, at_most=3),
        Row("the cost of CDL-A, against TDL-A", cdl, one, unit, one / cdl, at_most=2),
        Row("  at 4x4", cdl_four, four, unit, four / cdl_four, at_most=2),
        Row("a moving scene with a RIS of 1,600 atoms", moving, None, unit),
        Row("  with each passive atom's own distance", near, moving, unit, near / moving),
    ]
