"""The LDPC code in float64, from its tables: the parity checks, and belief propagation."""

import hashlib
import pathlib
import re

import numpy as np

LIFTING_SETS = [
    [base << j for j in range(8) if base << j <= 384] for base in (2, 3, 5, 7, 9, 11, 13, 15)
]
TABLES = pathlib.Path(__file__).parents[2] / "gr-mpdd/dsp/fec/base_graphs.cc"


def message(info_bits, coded_bits):
    """Two blocks of information bits, which no release of NumPy can change."""
    stream = hashlib.shake_128(f"{info_bits},{coded_bits}".encode()).digest(2 * info_bits)
    return np.frombuffer(stream, np.uint8).reshape(2, info_bits) & 1


def digest(bits):
    return hashlib.sha256(np.packbits(np.asarray(bits, np.uint8)).tobytes()).hexdigest()[:16]


def layers(code):
    """For each row of the base graph, the bits of its checks: (edges, lifting size)."""
    size = code.lifting_size
    (index,) = (i for i, sizes in enumerate(LIFTING_SETS) if size in sizes)
    numbers = re.findall(r"\d+", TABLES.read_text().split("[] =")[code.base_graph].split(";")[0])
    table = np.array(numbers, int).reshape(-1, 10)
    bits = table[:, [1]] * size + (table[:, [2 + index]] + np.arange(size)) % size
    return [bits[table[:, 0] == row] for row in range(table[-1, 0] + 1)]


def belief_propagation(code, llr, iterations=20):
    """The a-posteriori LLRs of the information bits and of the coded bits, by the tanh rule."""
    size, rows = code.lifting_size, layers(code)
    parity = {1: 22, 2: 10}[code.base_graph] * size
    beliefs = np.zeros((len(llr), parity + len(rows) * size))
    sent = np.resize(np.r_[2 * size : code.info_bits, parity : beliefs.shape[1]], code.coded_bits)
    np.add.at(beliefs, (slice(None), sent), -llr)
    beliefs[:, code.info_bits : parity] = np.inf
    rows = rows[: max(4, (sent.max() - parity) // size + 1)]
    messages = [0] * len(rows)
    for _ in range(iterations):
        for row, bits in enumerate(rows):
            others = beliefs[:, bits] - messages[row]
            means = np.tanh(others / 2)
            means[means == 0] = 1e-30
            rest = means.prod(axis=1, keepdims=True) / means
            messages[row] = 2 * np.arctanh(rest.clip(-1 + 1e-15, 1 - 1e-15))
            beliefs[:, bits] = others + messages[row]
    return -beliefs[:, : code.info_bits], -beliefs[:, sent]
