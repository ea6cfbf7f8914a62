"""The LDPC decoder's information bits, beside the stock chain's samples."""

from functools import partial
from statistics import median

import numpy as np

from .._base.types import Progress
from .._native import Ldpc
from .channel import stock_chain, stream_rate
from .common import SAMPLE_RATE_HZ, Row, cpu_seconds, five_paths

INFO_BITS, CODED_BITS = 8448, 16896
EBN0_DB = 2.2


def measure(quick: bool, progress: Progress) -> list[Row]:
    blocks, seconds, rounds = (100, 0.1, 1) if quick else (1000, 0.5, 7)
    rng, code = np.random.default_rng(1), Ldpc(INFO_BITS, CODED_BITS)
    bits = rng.integers(2, size=(blocks, INFO_BITS), dtype=np.uint8)
    # The LLRs of BPSK in white noise have a variance of twice their mean.
    mean = 4 * INFO_BITS / CODED_BITS * 10 ** (EBN0_DB / 10)
    noise = (2 * mean) ** 0.5 * rng.standard_normal((blocks, CODED_BITS), np.float32)
    llr = noise + np.array([-mean, mean], np.float32)[code.encode(bits)]
    decoded_megabits = np.all(code.decode(llr) == bits, axis=1).sum() * INFO_BITS / 1e6

    chain, ours, stock = stock_chain(five_paths(), SAMPLE_RATE_HZ), [], []
    for done in range(rounds):
        progress(done, rounds)
        stock.append(stream_rate(chain, seconds))
        ours.append(decoded_megabits / cpu_seconds(partial(code.decode, llr)))
    name = f"decoder, {INFO_BITS:,} of {CODED_BITS:,} bits at {EBN0_DB} dB"
    rate, yardstick = median(ours), median(stock)
    return [Row(name, rate, yardstick, "Mbit, MS/CPU s", rate / yardstick, at_least=1)]
