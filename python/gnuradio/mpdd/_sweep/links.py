"""Symbols and packets through a scenario's channel, by the kernels of the blocks."""

import warnings

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import Array, Keys
from .._link.chain import SPARE_FRAMES, bits_of, data_table
from .._link.estimator import Estimator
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
from . import nmse
from .experiment import Point
from .own_detectors import DenseDetector
from .schema import FORMAT_1_SPACING

MAX_SAMPLES = 1 << 24
GAP_SAMPLES = 1024


class Advice(UserWarning):
    """What the packet receiver says of a channel that its frame or pilots do not suit."""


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


def heard(scenario: Scenario, x: Array, frames: int) -> tuple[Array, Array]:
    """The first frames of the symbols `x`, demodulated, and the sample at which each starts."""
    frame = scenario.frame
    channel = Guide(model_of(scenario)).emulator(
        _native.Channel, scenario.noise_power, scenario.seed
    )
    late, length = channel.latency_samples(), frames * frame.samples
    sent = _native.modulate(frame, x).reshape(len(x), -1)
    sent = np.pad(sent, ((0, 0), (0, late)))[:, : late + length]
    windows = channel.process(sent)[:, late:].reshape(-1, frames, frame.samples)
    starts = late + frame.prefix + frame.samples * np.arange(frames)
    return _native.demodulate(frame, windows), starts


def detector_of(scenario: Scenario, point: Point) -> LlrDetector:
    if point.own_detector:
        return DenseDetector(point.own_detector, scenario.frame)
    options: Keys = scenario.detector | {"output": "llr", "threads": 1}
    return _native.Detector(scenario.frame, **options)


def _llrs(scenario: Scenario, point: Point, numbers: Array, frames: int) -> Array:
    """With perfect CSI: [streams, frames, bits]."""
    y, starts = heard(scenario, scenario.frame.points[numbers], frames)
    detector, parts = detector_of(scenario, point), []
    for run, paths, reference in nmse.states(scenario, starts):
        detector.set_channel(paths, scenario.sample_rate_hz, scenario.noise_power, reference)
        parts.append(detector.detect(y[:, run], starts[run]))
    return np.hstack(parts)


def frame_errors(scenario: Scenario, point: Point, frames: int) -> tuple[int, int]:
    """The errors and the bits of plain frames."""
    numbers = numbers_sent(scenario, frames)
    decided = _llrs(scenario, point, numbers, frames) > 0
    return np.count_nonzero(decided != bits_of(numbers[:, :frames], scenario.frame)), decided.size


def _estimator(scenario: Scenario, point: Point) -> Estimator:
    packets = point.packets
    for key in ("pilot_spacing", "burst_format"):
        if (value := getattr(packets, key)) is not None:
            refuse(key, value, f"left out with estimator: {packets.estimator}, which has no bursts")
    return Estimator(
        scenario.frame,
        scenario.sample_rate_hz,
        scenario.tx_streams,
        scenario.rx_streams,
        packets.estimator,
        pilot_share=None if packets.estimator == "embedded" else packets.pilot_share,
    )


class Packets:
    """Coded packets, as bare frames with perfect CSI, as frames with pilots, or as bursts."""

    def __init__(self, scenario: Scenario, point: Point, count: int, wants_nmse: bool) -> None:
        self._scenario, self._point, self._count = scenario, point, count
        self._wants_nmse = wants_nmse
        self.nmse: tuple[float, float] | None = None
        """The powers of the estimate's error and of the channel, once `errors` has made one."""
        frame, packets, rate = scenario.frame, point.packets, scenario.sample_rate_hz
        tx, rx = scenario.tx_streams, scenario.rx_streams
        self._codec = _native.PayloadCodec(
            frame, packets.packet_bytes, packets.fec, packets.pilot_spacing or FORMAT_1_SPACING
        )
        has_pilots = packets.knowledge == "estimated" and not packets.sends_bursts
        self._estimator = _estimator(scenario, point) if has_pilots else None
        self._symbols = self._estimator.data_symbols if self._estimator else frame.symbols
        self._frame_bits = tx * self._symbols * frame.bits_per_symbol
        self._frames = -(-self._codec.coded_bits() // self._frame_bits)
        check_size(scenario, self._frames * count, "packets")
        if packets.sends_bursts:
            self._sender = Transmitter(
                frame,
                rate,
                tx,
                fec=packets.fec,
                padding_samples=GAP_SAMPLES,
                pilot_spacing=packets.pilot_spacing,
                pilot_share=packets.pilot_share,
                burst_format=packets.burst_format,
            )
            self._air = _native.BurstFormat(frame, rate, tx, OVERSAMPLING, None)
            self._receiver = ReceiverChain(self._air, rx, lambda: detector_of(scenario, point))
            warn_of_few_antennas(tx, rx)

    def errors(self) -> tuple[int, int]:
        """Wrong bits of the payloads, and wrong packets. A lost one has half its bits wrong."""
        rng, length = np.random.default_rng(self._scenario.seed), self._point.packets.packet_bytes
        payloads = [rng.bytes(length) for _ in range(self._count)]
        send = self._as_bursts if self._point.packets.sends_bursts else self._as_frames
        found = send(payloads)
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
        bits = bits.reshape(-1, self._scenario.tx_streams, self._symbols, frame.bits_per_symbol)
        numbers = (bits @ (1 << np.arange(frame.bits_per_symbol)[::-1])).swapaxes(0, 1)
        if self._estimator:
            llrs = self._llrs_by_pilots(self._estimator, numbers)
        else:
            llrs = _llrs(self._scenario, self._point, numbers, len(bits))
        by_packet = llrs.swapaxes(0, 1).reshape(len(payloads), -1)
        return {k: self._codec.decode(each, k) for k, each in enumerate(by_packet)}

    def _llrs_by_pilots(self, estimator: Estimator, numbers: Array) -> Array:
        scenario, frame = self._scenario, self._scenario.frame
        x = estimator.insert_pilots(frame.points[numbers])
        y, starts = heard(scenario, x, x.shape[1])
        detector, estimates = detector_of(scenario, self._point), estimator.estimate(y, starts)
        llrs = np.zeros((*x.shape[:2], frame.symbols * frame.bits_per_symbol), np.float32)
        for each in estimates:
            if each.paths:
                detector.set_channel(
                    each.paths, scenario.sample_rate_hz, each.noise_power, each.reference_sample
                )
                llrs[:, each.frames] = detector.detect(each.y, each.frame_starts, each.priors)
        if self._wants_nmse:
            self.nmse = nmse.of_frames(scenario, starts, estimates)
        return estimator.remove_pilots(llrs)

    def _as_bursts(self, payloads: list[bytes]) -> dict[int, _native.DecodedPacket]:
        scenario, receiver = self._scenario, self._receiver
        noise = 10 ** (LEVEL_DBFS / 10) * OVERSAMPLING * scenario.noise_power
        band = RadioBand(OVERSAMPLING, [(0, self._sender.offset_hz)])
        channel = Guide(model_of(scenario), band).emulator(_native.Channel, noise, scenario.seed)
        longest = int(OVERSAMPLING * max(path.delay_samples for path in scenario.paths()))
        silence = np.zeros((scenario.tx_streams, GAP_SAMPLES + longest), np.complex64)
        estimates = nmse.Bursts(scenario, self._air, channel.latency_samples())
        receiver.on_segment = estimates.add if self._wants_nmse else None
        receptions, edges = receiver.process(channel.process(silence)), [silence.shape[1]]
        for payload in payloads:
            burst = self._sender.burst(payload)
            edges.append(edges[-1] + burst.shape[1])
            receptions += receiver.process(channel.process(burst))
        receptions += receiver.process(channel.process(silence)) + receiver.finish()
        if self._wants_nmse:
            self.nmse = estimates.powers(edges)
        for sentence, _ in receiver.advice.most_common(1):
            warnings.warn(sentence, Advice, stacklevel=1)
        return {each.decoded.sequence: each.decoded for each in receptions}
