"""Coded packets: as bare frames with perfect CSI, as frames with pilots, or as bursts."""

import itertools
import warnings
from dataclasses import dataclass, replace

import numpy as np

from .. import _native
from .._base.types import Array
from .._link.frames import detect_with_ideal_csi, heard
from .._link.guide import Guide, RadioBand
from .._link.impaired import ImpairedChannel
from .._link.radio import LEVEL_DBFS, OVERSAMPLING, ReceiverChain, warn_of_few_antennas
from .._native import DecodedPacket
from .._scenario.scenario import Scenario, model_of, signal_of
from . import nmse
from .links import Link, check_size, detector_of
from .options import PerTrial
from .own_estimators import OwnEstimator
from .packing import GAP_SAMPLES, Packing, numbers_of
from .points import Point

Found = dict[int, DecodedPacket]
"""By their sequence numbers."""


class Advice(UserWarning):
    """What the packet receiver says of a channel that its frame or pilots do not suit."""


@dataclass(frozen=True)
class Outcome:
    link: Link
    bit_errors: int
    """Of the payloads. A packet that was never found has half its bits wrong."""
    block_errors: int
    blocks: int
    nmse: tuple[float, float] | None
    """The powers of the estimate's error and of the channel, if they were asked for."""


class Packets:
    def __init__(
        self, scenario: Scenario, point: Point, amount: PerTrial, wants_nmse: bool
    ) -> None:
        self._scenario, self._point, self._wants_nmse = scenario, point, wants_nmse
        self._nmse: tuple[float, float] | None = None
        frame, options, rate = scenario.frame, point.packets, scenario.sample_rate_hz
        tx, rx = scenario.tx_streams, scenario.rx_streams
        self.packing = Packing(frame, rate, tx, rx, options)
        self.count = amount.packets_of(options.packet_bytes)
        check_size(scenario, self.packing.frames * self.count, amount.key("packets"))
        self._own = None
        if point.own_estimator:
            self._own = OwnEstimator(point.own_estimator, scenario, options)
        if options.sends_bursts:
            self._sender = self.packing.transmitter()
            self._air = _native.BurstFormat(frame, rate, tx, OVERSAMPLING, None)
            self._receiver = ReceiverChain(
                self._air,
                rx,
                lambda: detector_of(scenario, point),
                turbo_rounds=options.turbo_rounds,
            )
            warn_of_few_antennas(tx, rx)

    def send(self) -> Outcome:
        options = self._point.packets
        rng, length = np.random.default_rng(self._scenario.seed), options.packet_bytes
        payloads = [rng.bytes(length) for _ in range(self.count)]
        found, link = (self._as_bursts if options.sends_bursts else self._as_frames)(payloads)
        blocks = list(itertools.pairwise(self.packing.codec.block_edges()))
        bit_errors = block_errors = 0
        received: list[bytes | None] = []
        for sequence, payload in enumerate(payloads):
            decoded = found.get(sequence)
            if decoded is None or len(decoded.payload) != length:
                bit_errors, block_errors = bit_errors + 4 * length, block_errors + len(blocks)
                received.append(None)
                continue
            wrong = np.unpackbits(
                np.frombuffer(decoded.payload, np.uint8) ^ np.frombuffer(payload, np.uint8)
            )
            # With a right payload, a CRC that fails is itself wrong, and so is its block.
            failed = sum(bool(wrong[first:end].any()) for first, end in blocks) or int(
                not decoded.crc_ok
            )
            bit_errors, block_errors = bit_errors + np.count_nonzero(wrong), block_errors + failed
            received.append(None if failed else payload)
        link = replace(link, sent=payloads, received=received)
        return Outcome(link, bit_errors, block_errors, len(blocks) * self.count, self._nmse)

    def _as_frames(self, payloads: list[bytes]) -> tuple[Found, Link]:
        """Each turbo round detects and decodes again only the packets that have failed so far."""
        scenario, packing, codec = self._scenario, self.packing, self.packing.codec
        frame, streams = scenario.frame, scenario.tx_streams

        def by_stream(by_packet: Array) -> Array:
            return by_packet.reshape(self.count * packing.frames, streams, -1).swapaxes(0, 1)

        bits = by_stream(
            np.array([codec.encode(each, k, packing.bits) for k, each in enumerate(payloads)])
        )
        x = packing.with_pilots(frame.points[numbers_of(bits, frame)])
        y, starts = heard(scenario, x, x.shape[1])
        found: Found = {}
        llrs, priors = np.zeros((2, self.count, packing.bits), np.float32)
        failed = np.ones(self.count, bool)
        for rounds_left in range(self._point.packets.turbo_rounds, -1, -1):
            fresh = self._llrs(
                y, starts, failed.repeat(packing.frames), by_stream(priors) if found else None
            )
            llrs[failed] = fresh.swapaxes(0, 1).reshape(self.count, -1)[failed]
            tried = np.flatnonzero(failed).tolist()
            # A block that has been decoded stays so.
            beliefs = np.where(np.isinf(priors), priors, llrs)
            for k in tried:
                found[k] = codec.decode(beliefs[k], k)
                failed[k] = not found[k].crc_ok
            if not rounds_left or not failed.any():
                break
            for k in tried:
                priors[k] = codec.feedback(beliefs[k], k)
        return found, Link(x, y, bits, by_stream(llrs))

    def _llrs(self, y: Array, starts: Array, wanted: Array, priors: Array | None) -> Array:
        """Of the data bits, and 0 in the frames that are not `wanted`."""
        scenario, frame = self._scenario, self._scenario.frame
        detector, estimator = detector_of(scenario, self._point), self.packing.estimator
        shape = scenario.tx_streams, len(starts), frame.symbols * frame.bits_per_symbol
        llrs = np.zeros(shape, np.float32)
        if not estimator:
            chosen = None if priors is None else priors[:, wanted]
            llrs[:, wanted] = detect_with_ideal_csi(
                scenario, detector, y[:, wanted], starts[wanted], chosen
            )
            return llrs
        estimates = (self._own or estimator).estimate(y, starts, priors)
        for each in estimates:
            if each.paths and (again := wanted[each.frames]).any():
                detector.set_channel(
                    each.paths, scenario.sample_rate_hz, each.noise_power, each.reference_sample
                )
                llrs[:, each.frames][:, again] = detector.detect(
                    each.y[:, again], each.frame_starts[again], each.priors[:, again]
                )
        if self._wants_nmse:
            self._nmse = nmse.of_frames(scenario, starts, estimates)
        return estimator.remove_pilots(llrs)

    def _as_bursts(self, payloads: list[bytes]) -> tuple[Found, Link]:
        scenario, receiver = self._scenario, self._receiver
        signal, rate = signal_of(scenario, LEVEL_DBFS), scenario.sample_rate_hz
        signal.check(LEVEL_DBFS, rate, "the bursts")
        noise = signal.noise_power(scenario.snr_db, OVERSAMPLING * rate, LEVEL_DBFS)
        band = RadioBand(OVERSAMPLING, [(0, self._sender.offset_hz)])
        channel = Guide(model_of(scenario), band).emulator(_native.Channel, noise, scenario.seed)
        channel = ImpairedChannel(scenario, channel, band)
        longest = int(OVERSAMPLING * max(path.delay_samples for path in scenario.paths()))
        silence = np.zeros((scenario.tx_streams, GAP_SAMPLES + longest), np.complex64)
        estimates = nmse.Bursts(scenario, self._air, channel.latency_samples())
        receiver.on_segment = estimates.add if self._wants_nmse else None
        receptions, edges = receiver.process(channel.process(silence)), [silence.shape[1]]
        for payload in payloads:
            burst = self._sender.burst(payload)
            edges.append(edges[-1] + burst.shape[1])
            receptions += receiver.process(channel.process(burst))
        receptions += receiver.process(channel.process(silence, last=True)) + receiver.finish()
        if self._wants_nmse:
            self._nmse = estimates.powers(edges)
        for sentence, _ in receiver.advice.most_common(1):
            warnings.warn(sentence, Advice, stacklevel=1)
        return {each.decoded.sequence: each.decoded for each in receptions}, Link()
