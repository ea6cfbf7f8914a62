"""Channel estimation for frames without bursts, on NumPy arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._base.types import Array
from .._native import Frame, Path


@dataclass(frozen=True)
class Estimate:
    """Frames that share their channel state information, with all that a `Detector` takes."""

    __module__ = "gnuradio.mpdd.dsp"

    frames: slice
    """Which of the given frames these are."""
    paths: list[Path]
    """Empty if no signal was found."""
    noise_power: list[float]
    """For each received stream. It holds the estimate's error."""
    reference_sample: int
    y: Array
    frame_starts: Array
    priors: Array


class Estimator:
    """The kernel of `mpdd.estimator`, with the same arguments, and of the blocks for its pilots.

    Arrays are (streams, frames, items), and a single stream's axis may be left out. Each call
    stands alone, and its first frame is the first of the pilots' pattern.
    """

    __module__ = "gnuradio.mpdd.dsp"

    def __init__(
        self,
        frame: Frame,
        sample_rate_hz: float = 1.0,
        tx_streams: int = 1,
        rx_streams: int = 1,
        method: str = "iterative",
        *,
        pilot_share: float | None = None,
    ) -> None:
        self._kernel = _native.Estimator(
            frame, sample_rate_hz, tx_streams, rx_streams, method, pilot_share=pilot_share
        )
        self._frame, self._tx, self._rx = frame, tx_streams, rx_streams
        self.data_symbols: int = self._kernel.layout(1)[2].size
        """In each stream of a frame."""

    def insert_pilots(self, data: ArrayLike) -> Array:
        """From (Nt, frames, data_symbols) to (Nt, frames, N), for `modulate`."""
        given = _with_streams("data", data, self._tx, [self.data_symbols])
        known, _, places = self._kernel.layout(given.shape[1])
        x = known.swapaxes(0, 1).copy()
        np.put_along_axis(x, places[None], given, axis=2)
        return x if np.ndim(data) == 3 else x[0]

    def estimate(
        self, y: ArrayLike, frame_starts: ArrayLike | None = None, priors: ArrayLike | None = None
    ) -> list[Estimate]:
        """From demodulated frames, (Nr, frames, N). `frame_starts` is as for `Detector.detect`.

        priors: for a turbo round, a decoder's extrinsic LLRs of the data's bits, shaped as
            `remove_pilots` returns LLRs. Each `Estimate` has them among its own, for the detector.
            Only the iterative method's estimate gains by them.
        """
        frame = self._frame
        given = _with_streams("y", y, self._rx, [frame.symbols])
        count = given.shape[1]
        usual = frame.prefix + frame.samples * np.arange(count)
        starts = usual if frame_starts is None else np.ravel(frame_starts)
        known = self._all_priors(count, priors)
        heard, states = self._kernel.estimate(
            given, starts, None if priors is None else known.swapaxes(0, 1)
        )
        if np.ndim(y) == 2:
            heard, known = heard[0], known[0] if self._tx == 1 else known
        ends = [first for first, _ in states[1:]] + [count]
        return [
            Estimate(
                slice(first, end),
                csi.paths,
                csi.noise_power,
                csi.reference_sample,
                heard[..., first:end, :],
                starts[first:end],
                known[..., first:end, :],
            )
            for (first, csi), end in zip(states, ends, strict=False)
        ]

    def _all_priors(self, count: int, of_data: ArrayLike | None) -> Array:
        """The pilots' and the data's: (Nt, frames, bits)."""
        _, pilots, places = self._kernel.layout(count)
        if of_data is None:
            return pilots.swapaxes(0, 1)
        width = self._frame.bits_per_symbol
        given = _with_streams("priors", of_data, self._tx, [self.data_symbols * width], count)
        known = pilots.swapaxes(0, 1).reshape(self._tx, count, self._frame.symbols, width)
        by_symbol = given.reshape(self._tx, count, self.data_symbols, width)
        np.put_along_axis(known, places[None, :, :, None], by_symbol, axis=2)
        return known.reshape(self._tx, count, self._frame.symbols * width)

    def remove_pilots(self, detected: ArrayLike) -> Array:
        """The data's part of a detector's bits, LLRs or symbols for all frames."""
        size = self._frame.symbols
        lengths = sorted({size, size * self._frame.bits_per_symbol})
        given = _with_streams("detected", detected, self._tx, lengths)
        streams, count, width = *given.shape[:2], given.shape[2] // size
        places = self._kernel.layout(count)[2][None, :, :, None]
        data = np.take_along_axis(given.reshape(streams, count, size, width), places, axis=2)
        return data.reshape(*np.shape(detected)[:-1], self.data_symbols * width)


def _with_streams(
    name: str, values: ArrayLike, streams: int, lengths: list[int], frames: int | None = None
) -> Array:
    array = np.asarray(values)
    full = array[None] if array.ndim == 2 else array
    if (
        full.ndim != 3
        or len(full) != streams
        or full.shape[2] not in lengths
        or frames not in (None, full.shape[1])
    ):
        items = f"{frames or 'frames'}, {' or '.join(map(str, lengths))}"
        raise ValueError(f"{name}'s shape is {array.shape}; it must be ({streams}, {items})")
    return full
