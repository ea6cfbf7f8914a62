"""What the air and a radio do to an oversampled signal, in NumPy alone."""

import numpy as np
import pmt
from gnuradio import blocks, mpdd
from gnuradio.mpdd._link.guide import Guide, RadioBand
from gnuradio.mpdd._scenario.scenario import model_of
from scipy import fft, ndimage, signal

from support import FS, detect, gaussian, transmit

OVERSAMPLING = 4
POWER = 10**-1.4


def payloads(count, length=200, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(length) for _ in range(count)]


def bursts(frame, packets, streams=1, **options):
    sender = mpdd.dsp.Transmitter(frame, 1.0, streams, **{"padding_samples": 500} | options)
    return [sender.burst(packet) for packet in packets]


def delayed(x, samples, room=400):
    """A delay by the phase of a DFT. The result is `room` samples longer."""
    length = x.shape[-1] + room
    size = fft.next_fast_len(length)
    ramp = np.exp(-2j * np.pi * fft.fftfreq(size) * samples).astype(np.complex64)
    return fft.ifft(fft.fft(x, size) * ramp)[..., :length]


def turned(x, frequency):
    """`frequency` is a share of the frame's sample rate."""
    return x * np.exp(2j * np.pi * frequency / OVERSAMPLING * np.arange(x.shape[-1]))


def multipath(x, paths):
    """For paths whose Dopplers are shares of the frame's sample rate."""
    room = int(max(path.delay_samples for path in paths) * OVERSAMPLING) + 400
    return sum(
        path.gain @ turned(delayed(x, path.delay_samples * OVERSAMPLING, room), path.doppler_hz)
        for path in paths
    )


def clocked(x, ppm):
    """As heard from a sender whose clock is faster by `ppm`."""
    fine = signal.resample_poly(x, 4, 1, axis=-1, window=("kaiser", 9))
    places = 4 * (1 + ppm * 1e-6) * np.arange(int(x.shape[-1] / (1 + ppm * 1e-6)) - 1)
    return np.array([ndimage.map_coordinates(row, [places], order=3) for row in fine])


def noisy(x, snr_db, rng, oversampling=OVERSAMPLING):
    return x + np.sqrt(POWER * oversampling * 10 ** (-snr_db / 10)) * gaussian(rng, *x.shape)


def clipped(x, db):
    return x / np.maximum(np.abs(x) / np.sqrt(POWER * 10 ** (db / 10)), 1)


def with_phase_noise(x, linewidth, rng):
    """A Lorentzian line, whose full width is a share of the frame's sample rate."""
    steps = rng.normal(0, np.sqrt(2 * np.pi * linewidth / OVERSAMPLING), x.shape[-1])
    return x * np.exp(1j * np.cumsum(steps))


def with_gain_step(x, db, rng):
    """Up or down, anywhere."""
    late = np.arange(x.shape[-1]) >= rng.integers(x.shape[-1])
    return x * 10 ** (rng.choice([-db, db]) / 20 * late)


def with_tone(x, db, rng, centre=0):
    """Anywhere in the band of a signal whose CFO is `centre`."""
    amplitudes = np.sqrt(POWER * 10 ** (db / 10)) * np.exp(2j * np.pi * rng.random((len(x), 1)))
    return x + turned(amplitudes * np.ones(x.shape), 0.8 + centre + rng.uniform(-0.5, 0.5))


def faded(x, scenario):
    """Through the scenario's channel at the radio's rate, without its noise."""
    band = RadioBand(OVERSAMPLING, [(0, 0.8 * scenario.sample_rate_hz)])
    channel = Guide(model_of(scenario), band).emulator(mpdd.dsp.Channel, 0, 0)
    return channel.process(np.pad(x, [(0, 0), (300, 0)]))


def eight_bits(x):
    scale = 127 / max(np.abs(x.real).max(), np.abs(x.imag).max())
    return np.round(x * scale) / scale


def receive(frame, y, tx=1, **options):
    y = np.atleast_2d(y)
    receiver = mpdd.dsp.Receiver(frame, 1.0, tx, len(y), **options)
    return receiver.process(y) + receiver.finish()


def listen(graph, receiver):
    stores = [blocks.message_debug() for _ in range(2)]
    for port, store in zip(("packets", "stats"), stores, strict=True):
        graph.msg_connect(receiver, port, store, "store")
    return stores


def messages(store):
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def arrived(packets, sent):
    """How many of those sent arrived. None that arrived may be wrong."""
    assert all(packet.payload == sent[packet.sequence] for packet in packets)
    return len({packet.sequence for packet in packets})


def bit_errors(frame, paths, snr_db, rng, length=1500, algorithm="ep"):
    """One burst's error rates, with estimated and with ideal knowledge. A lost header is 0.5."""
    rx, tx = paths[0].gain.shape
    sender = mpdd.dsp.Transmitter(frame, 1.0, tx, padding_samples=0)
    y = noisy(
        delayed(multipath(sender.burst(rng.bytes(length)), paths), rng.uniform(0, 99)), snr_db, rng
    )
    bits = sender._writer.bits()
    chain = mpdd.dsp.Receiver(frame, 1.0, tx, rx, algorithm)._chain
    heard = chain.process(turned(y, rng.uniform(-0.02, 0.02))) + chain.finish()
    estimated = np.mean((heard[0].decoded.llrs > 0) != bits) if heard else 0.5

    same = [mpdd.Path(path.delay_samples, path.doppler_hz * FS, path.gain) for path in paths]
    noise = 10 ** (-snr_db / 10)
    frames = bits.size // (tx * frame.symbols * frame.bits_per_symbol)
    bits, y, starts = transmit(frame, same, noise, frames, int(rng.integers(2**32)))
    return estimated, np.mean(detect(frame, same, noise, y, starts, algorithm=algorithm) != bits)


def five_paths(rng, rx=1, tx=1, symbols=256):
    """The chapter's draw, at unit power."""
    gains = gaussian(rng, 5, rx, tx)
    dopplers = 2 / symbols * np.cos(rng.uniform(-np.pi, np.pi, 5))
    gains *= np.sqrt(rx) / np.linalg.norm(gains)
    return list(map(mpdd.Path, rng.integers(0, 15, 5), dopplers, gains))
