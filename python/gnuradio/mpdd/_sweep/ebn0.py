"""From Eb/N0 to the SNR."""

import pathlib

from .._base.errors import prefixed
from .._base.types import Keys
from .._scenario import snr_reference
from .._scenario.frames import frame_of
from .._scenario.scenario import from_document
from .options import PacketOptions
from .packing import Packing


def _tx_streams(keys: Keys, folder: pathlib.Path) -> int:
    end = {
        key: keys["tx"][key]
        for key in ("antennas", "beamformer", "streams")
        if key in keys.get("tx", {})
    }
    plain = {"carrier_hz": 1e9, "sample_rate_hz": 1, "paths": [{}], "tx": end}
    return from_document(plain, folder).tx_streams if end else 1


def bits_per_sample(
    keys: Keys, options: PacketOptions, measures: list[str], folder: pathlib.Path
) -> float:
    """Es/Eb. Where the SNR's reference sums the streams' power, their bits add too."""
    frame, streams = frame_of(keys), _tx_streams(keys, folder)
    with prefixed("", ValueError):
        packing = Packing(frame, keys["sample_rate_hz"], streams, 1, options)
        if not options.ebn0_overhead:
            bits = frame.bits_per_symbol * packing.codec.rate
        elif options.sends_packets(measures):
            bits = 8 * options.packet_bytes / packing.samples() / streams
        else:
            bits = frame.bits_per_symbol * frame.symbols / frame.samples
    summed = keys.get("snr_reference", snr_reference.DEFAULT) in ("received", "ensemble")
    return bits * streams if summed else bits
