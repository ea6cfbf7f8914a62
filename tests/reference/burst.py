"""A burst's samples, written from the format's description in docs/radio.md."""

import binascii
import math
import struct
import zlib

import numpy as np
from gnuradio.mpdd._reference import waveforms


def noise_bits(use, index, count):
    register = ((4 * index + use) * 2654435761 | 1 << 31) % 2**32
    bits = []
    for _ in range(64 + count):
        bits.append(register & 1)
        register = register >> 1 | (register & 0x04C11DB7).bit_count() % 2 << 31
    return np.array(bits[64:])


def bits_of(content):
    return np.unpackbits(np.frombuffer(content, np.uint8)).astype(int)


def convolved(bits):
    taps = [[polynomial >> i & 1 for i in range(7)] for polynomial in (79, 109)]
    coded = np.transpose([np.convolve(bits, each) % 2 for each in taps]).ravel()
    step = len(coded) * 618 // 1000
    while math.gcd(step, len(coded)) != 1:
        step += 1
    mixed = np.empty_like(coded)
    mixed[np.arange(len(coded)) * step % len(coded)] = coded
    return mixed


def root_raised_cosine(t, roll_off=0.35):
    t = t + 1e-7  # Off the formula's removable singularities.
    top = np.sin(np.pi * t * (1 - roll_off)) + 4 * roll_off * t * np.cos(np.pi * t * (1 + roll_off))
    return top / (np.pi * t * (1 - (4 * roll_off * t) ** 2))


def frames(frame, streams, payload, sequence, fec, spacing):
    """The symbols: [streams, slots, N]."""
    size, width = frame.symbols, frame.bits_per_symbol
    first = 1 << 4 | (fec == "conv") << 2 | [1, 2, 4, 6].index(width)
    header = struct.pack(">BBHI", first, spacing, len(payload), sequence)
    header_bits = convolved(bits_of(header + struct.pack(">H", binascii.crc_hqx(header, 0xFFFF))))
    bits = bits_of(payload + struct.pack(">I", zlib.crc32(header + payload)))
    bits = convolved(bits) if fec == "conv" else bits
    bits = np.pad(bits, (0, -len(bits) % (streams * size * width)))
    bits ^= noise_bits(1, sequence, len(bits))
    data = frame.points[bits.reshape(-1, streams, size, width) @ 2 ** np.arange(width)[::-1]]

    heads = math.ceil(256 * math.ceil(streams / 2) / size)
    result = []
    for stream in range(streams):
        repeated = np.resize(header_bits, heads * size) ^ noise_bits(2, stream, heads * size)
        slots = [None] * 2 * heads + list(1 - 2 * repeated.reshape(heads, size))
        for start in range(0, len(data), spacing):
            slots += [*data[start : start + spacing, stream], None]
        for slot in [slot for slot, symbols in enumerate(slots) if symbols is None]:
            signs = 1 - 2 * noise_bits(3, 4 * slot + stream, 2 * size)
            slots[slot] = signs.reshape(-1, 2) @ [1, 1j] / np.sqrt(2)
        result.append(slots)
    return np.array(result)


def samples(frame, symbols, oversampling, offset, level_dbfs):
    """`offset` is a share of the frame's sample rate. Nothing is clipped."""
    length = max(256, 2 ** math.ceil(math.log2(min(8 * (frame.prefix + 12), 4096))))
    chirp = np.exp(1j * np.pi * (np.arange(length) - length / 2) ** 2 / length)
    rows = []
    for stream, slots in enumerate(symbols):
        lead = np.roll(chirp, 3 * stream)
        slow = np.hstack([lead, lead.conj(), *(waveforms.modulate(frame, x) for x in slots)])
        stuffed = np.kron(slow, np.eye(oversampling)[0])
        pulse = root_raised_cosine(np.arange(16 * oversampling + 1) / oversampling - 8)
        rows.append(np.convolve(stuffed, pulse))
    turn = np.exp(2j * np.pi * offset / oversampling * np.arange(len(rows[0])))
    return 10 ** (level_dbfs / 20) * np.array(rows) * turn
