"""Symbols and packets through a scenario's channel, by the kernels of the blocks."""

import bisect
from collections.abc import Iterator

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import Array, Keys
from .._link.chain import SPARE_FRAMES, bits_of, data_table
from .._link.guide import Guide, RadioBand
from .._link.radio import (
    LEVEL_DBFS,
    OVERSAMPLING,
    LlrDetector,
    ReceiverChain,
    Transmitter,
    warn_of_few_antennas,
)
from .._scenario.scenario import Scenario, model_of
from .experiment import Point
from .own_detectors import DenseDetector

MAX_SAMPLES = 1 << 24
GAP_SAMPLES = 1024


def check_size(scenario: Scenario, frames: int, key: str) -> None:
    samples = frames * scenario.frame.samples * max(scenario.tx_streams, scenario.rx_streams)
    if samples > MAX_SAMPLES:
        allowed = f"at most {MAX_SAMPLES:,}; lower per_scene.{key}, and take more scenes"
        refuse("the number of samples in one scene", samples, allowed)


def numbers_sent(scenario: Scenario, frames: int) -> Array:
    """Those that `mpdd link` sends, with frames to spare: [streams, frames, symbols]."""
    table, symbols = data_table(scenario, frames), scenario.frame.symbols
    places = np.arange((frames + SPARE_FRAMES) * symbols).reshape(-1, symbols)
    return table.take(places, axis=1, mode="wrap")


def heard(scenario: Scenario, numbers: Array, frames: int) -> tuple[Array, Array]:
    """The first frames of `numbers`, demodulated, and the sample at which each starts."""
    frame = scenario.frame
    channel = Guide(model_of(scenario)).emulator(
        _native.Channel, scenario.noise_power, scenario.seed
    )
    late, length = channel.latency_samples(), frames * frame.samples
    sent = _native.modulate(frame, frame.points[numbers]).reshape(len(numbers), -1)
    sent = np.pad(sent, ((0, 0), (0, late)))[:, : late + length]
    windows = channel.process(sent)[:, late:].reshape(-1, frames, frame.samples)
    starts = late + frame.prefix + frame.samples * np.arange(frames)
    return _native.demodulate(frame, windows), starts


def _states(scenario: Scenario, starts: Array) -> Iterator[tuple[slice, list[_native.Path], int]]:
    """Runs of frames, each with the paths that hold at its start and their reference sample."""
    model = model_of(scenario)
    if not model.moves:
        yield slice(None), scenario.paths(), 0
        return
    windows, done = (starts - scenario.frame.advance).tolist(), 0
    while done < len(windows):
        updates, end = model.updates(windows[done])
        ends = [*(update.sample for update in updates[1:]), end]
        for update, until in zip(updates, ends, strict=True):
            if (reached := bisect.bisect_left(windows, until)) > done:
                yield slice(done, reached), update.paths, update.sample
                done = reached


def detector_of(scenario: Scenario, point: Point) -> LlrDetector:
    if point.own_detector:
        return DenseDetector(point.own_detector, scenario.frame)
    options: Keys = scenario.detector | {"output": "llr", "threads": 1}
    return _native.Detector(scenario.frame, **options)


def _llrs(scenario: Scenario, point: Point, numbers: Array, frames: int) -> Array:
    """With perfect CSI: [streams, frames, bits]."""
    y, starts = heard(scenario, numbers, frames)
    detector, parts = detector_of(scenario, point), []
    for run, paths, reference in _states(scenario, starts):
        detector.set_channel(paths, scenario.sample_rate_hz, scenario.noise_power, reference)
        parts.append(detector.detect(y[:, run], starts[run]))
    return np.hstack(parts)


def frame_errors(scenario: Scenario, point: Point, frames: int) -> tuple[int, int]:
    """The errors and the bits of plain frames."""
    numbers = numbers_sent(scenario, frames)
    decided = _llrs(scenario, point, numbers, frames) > 0
    return np.count_nonzero(decided != bits_of(numbers[:, :frames], scenario.frame)), decided.size


class Packets:
    """Coded packets, sent as bare frames with perfect CSI, or as bursts with channel estimation."""

    def __init__(self, scenario: Scenario, point: Point, count: int) -> None:
        self._scenario, self._point, self._count = scenario, point, count
        frame, packets, rate = scenario.frame, point.packets, scenario.sample_rate_hz
        self._codec = _native.PayloadCodec(
            frame, packets.packet_bytes, packets.fec, packets.pilot_spacing
        )
        self._frame_bits = scenario.tx_streams * frame.symbols * frame.bits_per_symbol
        self._frames = -(-self._codec.coded_bits() // self._frame_bits)
        check_size(scenario, self._frames * count, "packets")
        self._estimated = packets.knowledge == "estimated"
        if self._estimated:
            options: Keys = {"fec": packets.fec, "pilot_spacing": packets.pilot_spacing}
            self._sender = Transmitter(
                frame, rate, scenario.tx_streams, padding_samples=GAP_SAMPLES, **options
            )
            tx, rx = scenario.tx_streams, scenario.rx_streams
            air = _native.BurstFormat(frame, rate, tx, OVERSAMPLING, None)
            self._receiver = ReceiverChain(air, rx, lambda: detector_of(scenario, point))
            warn_of_few_antennas(tx, rx)

    def errors(self) -> tuple[int, int]:
        """Wrong bits of the payloads, and wrong packets. A lost one has half its bits wrong."""
        rng, length = np.random.default_rng(self._scenario.seed), self._point.packets.packet_bytes
        payloads = [rng.bytes(length) for _ in range(self._count)]
        found = self._as_bursts(payloads) if self._estimated else self._as_frames(payloads)
        bits = packets = 0
        for sequence, payload in enumerate(payloads):
            decoded = found.get(sequence)
            if decoded is None or len(decoded.payload) != length:
                bits, packets = bits + 4 * length, packets + 1
                continue
            flipped = int.from_bytes(decoded.payload, "big") ^ int.from_bytes(payload, "big")
            bits, packets = (
                bits + flipped.bit_count(),
                packets + (flipped > 0 or not decoded.crc_ok),
            )
        return bits, packets

    def _as_frames(self, payloads: list[bytes]) -> dict[int, _native.DecodedPacket]:
        frame, size = self._scenario.frame, self._frames * self._frame_bits
        bits = np.array([self._codec.encode(each, k, size) for k, each in enumerate(payloads)])
        bits = bits.reshape(-1, self._scenario.tx_streams, frame.symbols, frame.bits_per_symbol)
        numbers = (bits @ (1 << np.arange(frame.bits_per_symbol)[::-1])).swapaxes(0, 1)
        llrs = _llrs(self._scenario, self._point, numbers, len(bits))
        by_packet = llrs.swapaxes(0, 1).reshape(len(payloads), -1)
        return {k: self._codec.decode(each, k) for k, each in enumerate(by_packet)}

    def _as_bursts(self, payloads: list[bytes]) -> dict[int, _native.DecodedPacket]:
        scenario, receiver = self._scenario, self._receiver
        noise = 10 ** (LEVEL_DBFS / 10) * OVERSAMPLING * scenario.noise_power
        band = RadioBand(OVERSAMPLING, [(0, self._sender.offset_hz)])
        channel = Guide(model_of(scenario), band).emulator(_native.Channel, noise, scenario.seed)
        longest = int(OVERSAMPLING * max(path.delay_samples for path in scenario.paths()))
        silence = np.zeros((scenario.tx_streams, GAP_SAMPLES + longest), np.complex64)
        receptions = receiver.process(channel.process(silence))
        for payload in payloads:
            receptions += receiver.process(channel.process(self._sender.burst(payload)))
        receptions += receiver.process(channel.process(silence)) + receiver.finish()
        return {each.decoded.sequence: each.decoded for each in receptions}
