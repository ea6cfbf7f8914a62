"""A burst's samples, written from the formats' description in docs/radio.md."""

import binascii
import math
import struct
import zlib

import numpy as np
from gnuradio.mpdd import dsp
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


def interleaved(items):
    step = len(items) * 618 // 1000
    while math.gcd(step, len(items)) != 1:
        step += 1
    mixed = np.empty_like(items)
    mixed[np.arange(len(items)) * step % len(items)] = items
    return mixed


def convolved(bits):
    taps = [[polynomial >> i & 1 for i in range(7)] for polynomial in (79, 109)]
    return interleaved(np.transpose([np.convolve(bits, each) % 2 for each in taps]).ravel())


def with_crc24b(bits):
    """By long division by D^24 + D^23 + D^6 + D^5 + D + 1."""
    rest = np.pad(bits, (0, 24))
    for i in range(len(bits)):
        rest[i + 24 - np.array([24, 23, 6, 5, 1, 0])] ^= rest[i]
    return np.r_[bits, rest[-24:]]


def ldpc_coded(bits, rate, width):
    """For packets whose code blocks `dsp.Ldpc` gives the packet's base graph."""
    size, most = len(bits), 3840 if rate <= 0.25 else 8448
    count = 1 if size <= most else math.ceil(size / (most - 24))
    lifting_size = dsp.Ldpc(size, 2 * size).lifting_size if size <= 292 else 0
    symbols = math.ceil(max(size / rate, size + lifting_size) / width)
    blocks = []
    for b in range(count):
        own = bits[size * b // count : size * (b + 1) // count]
        own = with_crc24b(own) if count > 1 else own
        share = symbols * (b + 1) // count - symbols * b // count
        blocks.append(dsp.Ldpc(len(own), share * width).encode(own).reshape(width, -1).T)
    return interleaved(np.vstack(blocks)).ravel()


def root_raised_cosine(t, roll_off=0.35):
    t = t + 1e-7  # Off the formula's removable singularities.
    top = np.sin(np.pi * t * (1 - roll_off)) + 4 * roll_off * t * np.cos(np.pi * t * (1 + roll_off))
    return top / (np.pi * t * (1 - (4 * roll_off * t) ** 2))


def header_of(frame, length, sequence, fec, spacing=None, share=0.2, rate=0.5):
    """Of format 1 if `spacing` is given, and otherwise of format 2."""
    code, width = ["none", "conv", "ldpc"].index(fec), frame.bits_per_symbol
    if spacing:
        first = 1 << 4 | code << 2 | [1, 2, 4, 6].index(width)
        return struct.pack(">BBHI", first, spacing, length, sequence)
    high, low = divmod(round(3600 * rate) * (fec == "ldpc"), 256)
    fields = 2 << 4 | width, int(256 * share + 0.5), length, sequence, high << 4 | code, low
    return struct.pack(">BBHIBB", *fields)


def with_crc(header):
    return bits_of(header + struct.pack(">H", binascii.crc_hqx(header, 0xFFFF)))


def pilot_count(size, parts):
    return max((size * parts + 128) // 256, 1) if parts else 0


def among_pilots(data, size, slot, stream):
    """A frame's bits, [N, width], from those of its data symbols. The rest are pilots."""
    count, width = size - len(data), data.shape[1]
    start = slot * 2654435769 % 2**32 * size >> 32
    known = (start + count * np.arange(size)) % size < count
    bits = np.empty((size, width), int)
    bits[known] = noise_bits(0, 16 * slot + stream, count * width).reshape(count, width)
    bits[~known] = data
    return bits


def frames(
    frame,
    streams,
    payload,
    sequence,
    fec,
    spacing=None,
    share=0.2,
    header=None,
    coded=None,
    rate=0.5,
):
    """The symbols: [streams, slots, N]. `header` and its `coded` bits can replace the true ones."""
    size, width = frame.symbols, frame.bits_per_symbol
    true_header = header_of(frame, len(payload), sequence, fec, spacing, share, rate)
    header = header or true_header
    coded = convolved(with_crc(header)) if coded is None else coded
    bits = bits_of(payload + struct.pack(">I", zlib.crc32(header + payload)))
    bits = convolved(bits) if fec == "conv" else bits
    bits = ldpc_coded(bits, rate, width) if fec == "ldpc" else bits
    room = size - pilot_count(size, 0 if spacing else true_header[1])
    bits = np.pad(bits, (0, -len(bits) % (streams * room * width)))
    data = (bits ^ noise_bits(1, sequence, len(bits))).reshape(-1, streams, room, width)

    heads = math.ceil(256 * math.ceil(streams / 2) / size)
    lead = 2 * heads if spacing else heads
    shape = 3 * heads - lead, size - pilot_count(size, 0 if spacing else 128), 1
    result = []
    for stream in range(streams):
        repeated = np.resize(coded, math.prod(shape)) ^ noise_bits(2, stream, math.prod(shape))
        slots = [None] * lead + list(repeated.reshape(shape))
        for start in range(0, len(data), spacing or len(data)):
            slots += [*data[start:, stream][:spacing], *[None] * bool(spacing)]
        for slot, own in enumerate(slots):
            if own is None:
                signs = 1 - 2 * noise_bits(3, 4 * slot + stream, 2 * size)
                slots[slot] = signs.reshape(-1, 2) @ [1, 1j] / np.sqrt(2)
            elif slot < 3 * heads:
                slots[slot] = 1 - 2 * among_pilots(own, size, slot, stream)[:, 0]
            else:
                whole = among_pilots(own, size, slot, stream)
                slots[slot] = frame.points[whole @ 2 ** np.arange(width)[::-1]]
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
