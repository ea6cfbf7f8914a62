"""Turn any file into a recording of bursts."""

import argparse
import contextlib
import dataclasses
import shutil
import tempfile
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from .. import _native
from .._base.errors import refuse
from .._base.types import Array
from .._link.radio import LEVEL_DBFS, Transmitter, as_code_rate
from .._recordings import pieces, resampling, writing
from .._recordings.metadata import Metadata
from .._recordings.names import files_of
from . import bands, common, recordings


def _rate(text: str) -> float | None:
    try:
        return as_code_rate(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("input", metavar="IN", help="any file")
    parser.add_argument("output", metavar="OUT", help=recordings.NAMES)
    bands.add_arguments(parser)
    recordings.add_type_argument(parser)
    parser.add_argument(
        "--fec",
        type=str.lower,
        choices=list(_native.CODE_RATES),
        default="none",
        help="default: none",
    )
    parser.add_argument(
        "--code-rate",
        type=_rate,
        metavar="RATE",
        help="of --fec ldpc, from 1/5 to 0.92, as 0.75 or 3/4; default: 1/2",
    )
    parser.add_argument(
        "--packet-bytes",
        type=int,
        default=1000,
        metavar="N",
        help="of the file, in each packet; default: 1000",
    )
    parser.add_argument(
        "--pilot-share",
        type=float,
        metavar="SHARE",
        help="of each frame's symbols, from 0.02 to 0.5; default: 0.2",
    )
    parser.add_argument(
        "--burst-format",
        type=int,
        choices=(1, 2),
        help="release 0.1.0 reads only 1; default: 2, or 1 with --pilot-spacing",
    )
    parser.add_argument(
        "--pilot-spacing",
        type=int,
        metavar="N",
        help="in burst format 1, the data frames between pilot frames; default: 4",
    )


@contextlib.contextmanager
def _seekable(file: str) -> Iterator[BinaryIO]:
    """The file is read twice, so a pipe is stored first."""
    with open(file, "rb") as stream:
        if stream.seekable():
            yield stream
            return
        with tempfile.TemporaryFile() as stored:
            shutil.copyfileobj(stream, stored)
            yield stored


def run(arguments: argparse.Namespace) -> int:
    keys = common.scenario_keys(arguments)
    common.check_outputs(files_of(arguments.output), arguments.scenario, keys, [arguments.input])
    datatype = writing.type_for(arguments.output, arguments.type, arguments.type_given)
    if not 1 <= arguments.packet_bytes <= pieces.MAX_PIECE_BYTES:
        refuse("--packet-bytes", arguments.packet_bytes, f"from 1 to {pieces.MAX_PIECE_BYTES}")
    scenario = common.load_untuned(keys, arguments.scenario)
    band = bands.to_send(scenario, arguments)
    rate, (factor, offset_hz) = band.rate_hz, band.of_packet_radio(scenario)
    sending = scenario.frame, scenario.sample_rate_hz, scenario.tx_streams
    options = {"offset_hz": offset_hz, "fec": arguments.fec, "code_rate": arguments.code_rate}
    options |= {
        key: getattr(arguments, key) for key in ("pilot_share", "burst_format", "pilot_spacing")
    }
    sender = Transmitter(*sending, oversampling=factor, padding_samples=0, **options)
    padding = Transmitter(*sending, oversampling=factor).padding_samples
    facts = dataclasses.replace(
        band.facts, signal_power_dbfs=LEVEL_DBFS, frame=recordings.frame_keys(scenario)
    )
    metadata = Metadata.new(scenario.carrier_hz - band.offsets[0][1])

    with _seekable(arguments.input) as stream, common.progress_bar("sending", "packet") as progress:
        count, packets = pieces.cut(stream, arguments.packet_bytes)

        def bursts() -> Iterator[Array]:
            for done, packet in enumerate(packets):
                progress(done, count)
                yield sender.burst(packet)
            yield np.zeros((scenario.tx_streams, padding), np.complex64)

        stretches = bursts()
        if band.is_converted:
            stretches = resampling.upconverted(
                stretches, scenario.sample_rate_hz, rate, band.offsets
            )
        samples = writing.write(arguments.output, stretches, datatype, facts, metadata)

    if arguments.json:
        result = {"packets": count, "crc_failures": 0, "samples": samples, "sample_rate_hz": rate}
        common.print_json(result | {"files": files_of(arguments.output)})
    else:
        print(f"packets       {count:,}\nsamples       {samples:,} at {rate / 1e6:g} MS/s")
    return 0
