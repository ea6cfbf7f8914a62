"""The LDPC code on arrays."""

import csv
import pathlib
import pickle

import numpy as np
import pytest
from gnuradio.mpdd.dsp import Ldpc
from scipy import special

from reference import ldpc

DIGESTS = pathlib.Path(ldpc.__file__).with_name("ldpc_digests.csv")


def over_noise(code, blocks, ebn0_db, fading=False):
    """Bits, and their LLRs after BPSK. With `fading`, each bit has a Rayleigh gain of its own."""
    rng = np.random.default_rng(code.coded_bits)
    bits = rng.integers(2, size=(blocks, code.info_bits), dtype=np.uint8)
    signs = 2.0 * code.encode(bits) - 1
    mean = 4 * code.info_bits / code.coded_bits * 10 ** (ebn0_db / 10)
    mean *= rng.exponential(size=signs.shape) if fading else 1
    return bits, mean * signs + np.sqrt(2 * mean) * rng.standard_normal(signs.shape)


def lost(decoded, bits):
    return np.any(decoded != bits, axis=1).sum()


def test_code_blocks_equal_sionnas():
    sizes = {1: set(), 2: set()}
    for row in csv.DictReader(DIGESTS.read_text().splitlines()[1:]):
        code = Ldpc(int(row["info_bits"]), int(row["coded_bits"]))
        coded = code.encode(ldpc.message(code.info_bits, code.coded_bits))
        assert ldpc.digest(coded) == row["digest"], row
        assert [code.base_graph, code.lifting_size] == [
            int(row[key]) for key in ("base_graph", "lifting_size")
        ]
        sizes[code.base_graph].add(code.lifting_size)
    every = {size for each in ldpc.LIFTING_SETS for size in each}
    # The standard gives graph 1 no block under 293 bits.
    assert len(every) == 51 and sizes == {1: {size for size in every if size >= 14}, 2: every}


@pytest.mark.parametrize(("info_bits", "full"), [(4224, 12672), (8000, 24896)])
def test_a_block_past_its_circular_buffer_repeats(info_bits, full):
    code = Ldpc(info_bits, 5 * info_bits)
    bits, llr = over_noise(code, 10, 1.0)
    coded = code.encode(bits)
    assert np.array_equal(coded[:, full:], coded[:, :-full])
    assert np.array_equal(coded[:, : 3 * info_bits], Ldpc(info_bits, 3 * info_bits).encode(bits))
    assert lost(code.decode(llr), bits) == 0


def test_every_size_comes_back_without_noise():
    rng = np.random.default_rng(0)
    for size in [*range(12, 300), *rng.integers(300, 8449, 100), 8448]:
        fewest = max(int(size / 0.92), size + 3)
        for coded_bits in (
            fewest,
            rng.integers(fewest, 1.4 * size),
            rng.integers(fewest, 5 * size),
        ):
            code, bits = Ldpc(size, coded_bits), rng.integers(2, size=(2, size))
            decoded, passed = code.decode_checked(2.0 * code.encode(bits) - 1)
            assert passed.all() and np.array_equal(decoded, bits), (size, coded_bits)


@pytest.mark.parametrize(
    ("info_bits", "coded_bits", "ebn0_db", "sionnas_bler"),
    [
        (1024, 2048, 1.25, 0.16),
        (1024, 2048, 1.5, 0.023),
        (4000, 4800, 3.1, 0.11),
        (4000, 4800, 3.3, 0.018),
        (8448, 16896, 1.1, 0.12),
        (8448, 16896, 1.2, 0.019),
    ],
)
def test_the_bler_is_no_worse_than_sionnas(info_bits, coded_bits, ebn0_db, sionnas_bler):
    code, blocks = Ldpc(info_bits, coded_bits), round(6 / sionnas_bler)
    bits, llr = over_noise(code, blocks, ebn0_db)
    assert lost(code.decode(llr), bits) <= sionnas_bler * blocks


@pytest.mark.parametrize(
    ("info_bits", "coded_bits", "ebn0_db", "fading"),
    [(100, 500, 0.3, False), (100, 200, 1.5, False), (500, 600, 8, True)],
)
def test_it_is_within_a_quarter_db_of_belief_propagation(info_bits, coded_bits, ebn0_db, fading):
    code = Ldpc(info_bits, coded_bits)
    bits, llr = over_noise(code, 200, ebn0_db, fading)
    exact = lost(ldpc.belief_propagation(code, llr)[0] > 0, bits)
    assert 10 < exact < 100
    assert lost(code.decode(over_noise(code, 200, ebn0_db + 0.25, fading)[1]), bits) <= exact


@pytest.mark.parametrize("scale", [1e-30, 1e-3, 0.5, 3, 1e3, 1e30])
@pytest.mark.parametrize(("ebn0_db", "fading"), [(1.9, False), (4, True)])
def test_the_scale_of_the_llrs_does_not_matter(scale, ebn0_db, fading):
    code = Ldpc(1024, 2048)
    bits, llr = over_noise(code, 60, ebn0_db, fading)
    assert lost(code.decode(scale * llr), bits) == 0


@pytest.mark.parametrize("strong", [50, 1e6, np.inf])
def test_weak_llrs_count_beside_strong_ones(strong):
    code = Ldpc(2000, 4000)
    bits, llr = over_noise(code, 50, -1)
    llr[:, ::3] = strong * (2.0 * code.encode(bits)[:, ::3] - 1)
    assert lost(code.decode(llr), bits) == 0


def test_certain_bits_that_are_wrong_are_corrected():
    code = Ldpc(2000, 4000)
    bits, _ = over_noise(code, 20, 0)
    llr = np.where(code.encode(bits), np.inf, -np.inf)
    llr[:, ::50] *= -1
    assert lost(code.decode(llr), bits) == 0


@pytest.mark.parametrize("sizes", [(1024, 2048), (4000, 4800), (40, 200), (200, 220)])
def test_nan_erasures_and_noise_give_failed_blocks(sizes):
    code = Ldpc(*sizes)
    bits, llr = over_noise(code, 6, 12)
    llr[1, -1], llr[2] = np.nan, 0
    llr[3], llr[3, code.info_bits // 2 :] = -9, 0
    llr[4] = np.random.default_rng(0).normal(size=code.coded_bits)
    decoded, passed = code.decode_checked(llr)
    assert passed.tolist() == [True, False, False, False, False, True]
    assert np.array_equal(decoded[passed], bits[passed]) and not decoded[1].any()
    assert not code.extrinsic(llr)[1:3].any()


@pytest.mark.parametrize(("sizes", "ebn0_db"), [((1024, 2048), 0), ((1500, 2000), 1.5)])
def test_extrinsic_llrs_are_those_of_belief_propagation(sizes, ebn0_db):
    code = Ldpc(*sizes)
    bits, llr = over_noise(code, 10, ebn0_db)
    signs, ours = 2.0 * code.encode(bits) - 1, code.extrinsic(llr)
    exact = ldpc.belief_propagation(code, llr)[1] - llr
    assert np.linalg.norm(ours - exact) < 0.05 * np.linalg.norm(exact)
    claimed, found = special.expit(-np.abs(ours)).mean(), np.mean(ours * signs < 0)
    assert claimed == pytest.approx(found + np.mean(ours == 0) / 2, abs=0.015)


def test_shapes():
    code = pickle.loads(pickle.dumps(Ldpc(20, 60)))
    assert code.encode([True] * 20).shape == (60,)
    assert code.encode(np.ones((0, 20))).shape == (0, 60)
    bits, passed = code.decode_checked(-np.ones((2, 3, 60), np.int8))
    assert bits.shape == (2, 3, 20) and bits.dtype == np.uint8 and passed.shape == (2, 3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Ldpc(8449, 20000), "info_bits is 8449; it must be from 12 to 8448"),
        (lambda: Ldpc(0, 20), "from 12 to 8448"),
        (lambda: Ldpc(1000, 1050), "coded_bits is 1050; it must be from 1086 to 5000"),
        (lambda: Ldpc(1000, 2**40), "from 1/5 to 0.92"),
        (lambda: Ldpc(20, 60, iterations=0), "iterations is 0"),
        (lambda: Ldpc(20, 60).encode(np.ones((20, 2))), r"must be \(blocks, 20\)"),
        (lambda: Ldpc(20, 60).encode(np.full(20, 256)), "a bit is 256; it must be 0 or 1"),
        (lambda: Ldpc(20, 60).encode(np.full(20, 0.5)), "a bit is 0.5"),
        (lambda: Ldpc(20, 60).decode(1.0), r"must be \(blocks, 60\)"),
        (lambda: Ldpc(20, 60).decode(np.ones(60, complex)), "must be real"),
        (lambda: Ldpc(20, 60).decode(np.ones(60, np.uint8)), "signed"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
