from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

VERSION: str
SIMD_TARGET: str
MAX_STREAMS: int
MAX_PATHS: int
MAX_DELAY_SAMPLES: int
MAX_GAIN: float
MIN_SYMBOLS: int
MAX_SYMBOLS: int
MAX_ITERATIONS: int
MAX_THREADS: int
MAX_WAITING_CHANGES: int
MAX_RADAR_SAMPLES: int
IMPAIRMENT_RANGES: dict[str, tuple[float, float]]
MIN_BURST_SYMBOLS: int
MAX_BURST_PREFIX: int
MAX_BURST_TX: int
MAX_BURST_RX: int
MAX_TURBO_ROUNDS: int
MAX_OVERSAMPLING: int
WAVEFORMS: dict[str, WaveformEntry]
DETECTORS: dict[str, DetectorEntry]
MODULATIONS: list[str]
OUTPUTS: list[str]
ESTIMATORS: list[str]
ROLL_OFF: float

class WaveformEntry:
    label: str
    own_keys: list[str]

class DetectorEntry:
    label: str
    iterations: int
    damping: float
    iterates: bool

class Frame:
    waveform: str
    symbols: int
    prefix: int
    samples: int
    advance: int
    modulation: str
    bits_per_symbol: int
    points: NDArray[Any]
    max_doppler_bins: float | None
    c1: float | None
    c2: float | None
    doppler_bins: int | None
    def __init__(
        self,
        waveform: str = "afdm",
        symbols: int = 256,
        prefix: int | None = None,
        modulation: str = "qpsk",
        max_doppler_bins: float = 2,
        *,
        c1: float | None = None,
        c2: float | None = None,
        doppler_bins: int | None = None,
        advance: int = 0,
    ) -> None: ...
    def __getstate__(self) -> dict[str, Any]: ...

class Path:
    delay_samples: float
    doppler_hz: float
    gain: NDArray[Any]
    interpolator: str
    def __init__(
        self,
        delay_samples: float = 0,
        doppler_hz: float = 0,
        gain: ArrayLike = 1,
        interpolator: str = "standard",
    ) -> None: ...

class Change:
    paths: list[Path] | None
    reference_sample: int
    noise_power: float | None
    def __init__(
        self,
        paths: Sequence[Path] | None = None,
        reference_sample: int = 0,
        noise_power: float | None = None,
        at_sample: int | None = None,
        delay_drifts: Sequence[float] = (),
        signal_power: float | None = None,
    ) -> None: ...

class Course:
    def __init__(self, changes: Sequence[Change], until: int | None) -> None: ...

class Command:
    fields: dict[str, Any]
    change: Change | None
    at_sample: int | None

class Revision:
    def __init__(
        self,
        sample: int,
        changes: Sequence[Change],
        until: int | None,
        scene: Any = None,
        errors: Sequence[str] = (),
        warnings: Sequence[str] = (),
        failure: str = "",
    ) -> None: ...

class Lookahead:
    def commands(self, run: int, /) -> list[Command]: ...
    def wait(self, run: int, sample: int | None, revisions: int, /) -> bool: ...
    def is_due(self, sample: int, /) -> bool: ...
    def revise(self, noise: Revision | None, paths: Revision | None, /) -> None: ...
    def revisions(self) -> int: ...
    def position(self) -> int: ...
    def stop(self, cause: str, /) -> None: ...
    def fail(self, cause: str, /) -> None: ...

MAX_NODES: int
MAX_NODE_NAME: int

def air_folder(name: str, /) -> str: ...
def check_private(folder: str, /) -> None: ...

class AirNode:
    def __init__(
        self,
        name: str,
        streams: int,
        seed: int,
        noise_power: float,
        tx_gain_db: float,
        rx_gain_db: float,
        impairments: dict[str, float],
        tx_addresses: list[str],
        rx_addresses: list[str],
        lockstep: bool,
        awaited: bool,
        /,
    ) -> None: ...

class AirLink:
    def __init__(self, tx: int, rx: int, paths: list[Path], changes: Lookahead, /) -> None: ...

class AirMeter:
    samples: int
    clipped: int
    invalid: int
    energy: float

class AirNodeStatus:
    state: str
    joins: int
    joined_at: int
    sent: AirMeter
    heard: AirMeter
    underflows: int
    overflows: int
    late_bursts: int
    bad_replies: int
    stalls: int

class AirStatus:
    sample: int
    missed_deadlines: int
    nodes: list[AirNodeStatus]
    ended: bool
    failure: str

class Air:
    def __init__(
        self,
        sample_rate_hz: float,
        carrier_hz: float,
        nodes: list[AirNode],
        links: list[AirLink],
        folder: str,
        pace: float | None,
        timeout_s: float,
        end_sample: int | None,
        recordings: dict[int, int],
        /,
    ) -> None: ...
    def start(self) -> None: ...
    def stop(self) -> None: ...
    def status(self) -> AirStatus: ...
    def take_messages(self) -> list[str]: ...
    def scene(self, link: int, /) -> Any: ...

class _Emulator:
    def __init__(
        self,
        paths: Sequence[Path],
        sample_rate_hz: float,
        noise_power: float = 0,
        seed: int = 0,
        fractional: bool | None = None,
        start_sample: int = 0,
        lead_samples: int = 0,
    ) -> None: ...
    def _schedule(self, change: Change, /) -> None: ...
    def latency_samples(self) -> int: ...
    def set_paths(
        self, paths: Sequence[Path], at_sample: int | None = None, reference_sample: int = 0
    ) -> None: ...
    def set_noise_power(self, noise_power: float, at_sample: int | None = None) -> None: ...
    def _set_guide(self, guide: Callable[[int, bool], Course], /) -> None: ...

class _Receiver:
    def __init__(
        self,
        frame: Frame,
        tx_streams: int = 1,
        rx_streams: int = 1,
        algorithm: str = "gabp",
        output: str = "bits",
        *,
        iterations: int | None = None,
        damping: float | None = None,
        early_stop: bool = True,
        threads: int = 1,
    ) -> None: ...
    def set_iterations(self, iterations: int | None) -> None: ...
    def set_damping(self, damping: float | None) -> None: ...

class _Block(gr.basic_block):
    def failure(self) -> str: ...

class modulator(_Block):
    def __init__(self, frame: Frame, streams: int = 1) -> None: ...

class command_gate(_Block):
    def __init__(self, first_samples: int, streams: int = 1) -> None: ...

class demodulator(_Block):
    def __init__(self, frame: Frame, streams: int = 1) -> None: ...
    def _set_first_sample(self, offset: int, /) -> None: ...

class channel(_Emulator, _Block):
    def _set_lookahead(self, queue: Lookahead, start: Callable[[int], None], /) -> None: ...

class detector(_Receiver, _Block):
    def erased_frames(self) -> int: ...

class error_counter(gr.basic_block):
    def items(self) -> int: ...
    def errors(self) -> int: ...

class Channel(_Emulator):
    def process(self, x: ArrayLike) -> NDArray[Any]: ...

class Detector(_Receiver):
    def set_channel(
        self,
        paths: Sequence[Path],
        sample_rate_hz: float,
        noise_power: ArrayLike = 0,
        reference_sample: int = 0,
    ) -> None: ...
    def detect(
        self, y: ArrayLike, frame_starts: ArrayLike | None = None, priors: ArrayLike | None = None
    ) -> NDArray[Any]: ...

class _Impairing:
    def __init__(
        self,
        sample_rate_hz: float,
        end: str = "tx",
        streams: int = 1,
        seed: int = 0,
        **settings: float | None,
    ) -> None: ...
    def _schedule(self, sample: int, rate_hz: float, /, **settings: float | None) -> None: ...

class impairments(_Impairing, _Block):
    def update(self, **settings: float | None) -> bool: ...
    def _hold_at(self, sample: int | None, /) -> None: ...
    def _air_samples(self) -> int: ...

class Impairments(_Impairing):
    def process(self, x: ArrayLike, last: bool = False) -> NDArray[Any]: ...
    def update(self, **settings: float | None) -> None: ...

class ChannelState:
    paths: list[Path]
    reference_sample: int
    noise_power: list[float]

class _Estimating:
    def __init__(
        self,
        frame: Frame,
        sample_rate_hz: float = 1,
        tx_streams: int = 1,
        rx_streams: int = 1,
        method: str = "iterative",
        *,
        pilot_share: float | None = None,
    ) -> None: ...

class Estimator(_Estimating):
    def layout(self, frames: int, /) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]: ...
    def estimate(
        self, y: ArrayLike, frame_starts: ArrayLike, priors: ArrayLike | None, /
    ) -> tuple[NDArray[Any], list[tuple[int, ChannelState]]]: ...

class estimator(_Estimating, _Block): ...

class pilot_inserter(_Block):
    def __init__(
        self,
        frame: Frame,
        streams: int = 1,
        method: str = "iterative",
        *,
        pilot_share: float | None = None,
    ) -> None: ...
    def data_symbols(self) -> int: ...

class pilot_remover(_Block):
    def __init__(
        self,
        frame: Frame,
        streams: int = 1,
        method: str = "iterative",
        output: str = "bits",
        *,
        pilot_share: float | None = None,
    ) -> None: ...

def samples_before_frames(format: BurstFormat, /) -> int: ...
def estimate_of(
    segment: Segment, /
) -> tuple[ChannelState, list[int], list[list[float]], NDArray[Any]]: ...

class Target:
    range_m: float
    velocity_mps: float
    range_std_m: float
    velocity_std_mps: float
    azimuth_deg: float | None
    elevation_deg: float | None
    azimuth_std_deg: float | None
    elevation_std_deg: float | None
    snr_db: float
    delay_samples: float
    doppler_hz: float
    gain: NDArray[Any]

class _Sensor:
    ranges_m: NDArray[Any]
    velocities_mps: NDArray[Any]
    azimuths_deg: NDArray[Any]
    blind_speed_mps: float
    def __init__(
        self,
        frame: Frame,
        sample_rate_hz: float,
        carrier_hz: float,
        max_range_m: float | None = None,
        max_speed_mps: float | None = None,
        **options: Any,
    ) -> None: ...
    def removal_loss_db(self, velocity_mps: float) -> float: ...

class Radar(_Sensor):
    map_db: NDArray[Any] | None
    angle_map_db: NDArray[Any] | None
    cell_gains: NDArray[Any] | None
    noise_power: float | None
    def estimate(
        self,
        x: ArrayLike,
        y: ArrayLike,
        noise_power: float | None = None,
        frame_starts: ArrayLike | None = None,
    ) -> list[Target]: ...

class radar(_Sensor, _Block):
    def set_noise_power(self, noise_power: float | None) -> None: ...
    def processed_frames(self) -> int: ...
    def skipped_frames(self) -> int: ...

class radar_source(_Block):
    def __init__(self, format: BurstFormat, level_dbfs: float, /) -> None: ...

class radar_sink(_Block):
    def __init__(
        self,
        format: BurstFormat,
        like: radar,
        rx_streams: int,
        leakage_spread_samples: float,
        max_carrier_offset_hz: float,
        every_frame: bool,
        /,
    ) -> None: ...
    def status(self) -> Any: ...

def log_to_stderr() -> None: ...
def modulate(frame: Frame, x: ArrayLike) -> NDArray[Any]: ...
def demodulate(frame: Frame, r: ArrayLike) -> NDArray[Any]: ...
def effective_channel(
    frame: Frame, paths: Sequence[Path], sample_rate_hz: float, start_sample: int = 0
) -> NDArray[Any]: ...
def taps(delay_samples: float, interpolator: str = "standard") -> tuple[int, NDArray[Any]]: ...
def leakage(frame: Frame, paths: Sequence[Path]) -> float: ...
def floor_warning(
    frame: Frame, algorithm: str, paths: Sequence[Path], sample_rate_hz: float, noise_power: float
) -> str | None: ...
def frame_warnings(frame: Frame, paths: Sequence[Path]) -> list[str]: ...

CODE_RATES: dict[str, float]

class Ldpc:
    def __init__(self, info_bits: int, coded_bits: int, *, iterations: int = 20) -> None: ...
    @property
    def info_bits(self) -> int: ...
    @property
    def coded_bits(self) -> int: ...
    @property
    def base_graph(self) -> int: ...
    @property
    def lifting_size(self) -> int: ...
    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]: ...
    def decode(self, llr: ArrayLike) -> NDArray[np.uint8]: ...
    def decode_checked(self, llr: ArrayLike) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]: ...
    def extrinsic(self, llr: ArrayLike) -> NDArray[np.float32]: ...

class BurstFormat:
    def __init__(
        self,
        frame: Frame,
        sample_rate_hz: float,
        streams: int,
        oversampling: int,
        offset_hz: float | None,
        /,
    ) -> None: ...
    @property
    def offset_hz(self) -> float: ...

class BurstWriter:
    def __init__(
        self,
        format: BurstFormat,
        fec: str,
        level_dbfs: float,
        padding_samples: int | None,
        burst_format: int | None,
        pilot_spacing: int | None,
        pilot_share: float | None,
        code_rate: float | None,
        /,
    ) -> None: ...
    def level_dbfs(self) -> float: ...
    def write(self, payload: bytes, sequence: int, /) -> NDArray[np.complex64]: ...
    def code_rate(self) -> float: ...
    def padding_samples(self) -> int: ...
    def bits(self) -> NDArray[np.uint8]: ...

class BurstReport:
    start_sample: int
    snr_db: float
    carrier_offset_hz: float
    clock_offset_ppm: float
    paths: list[Path]
    advice: str

class Segment:
    fec: str | None
    report: BurstReport

class BurstReader:
    def __init__(
        self,
        format: BurstFormat,
        rx: int,
        false_alarm: float,
        max_carrier_offset_hz: float | None,
        keeps_raw_frames: bool,
        sensing: bool,
        /,
    ) -> None: ...
    def push(self, y: ArrayLike, /) -> None: ...
    def finish(self) -> None: ...
    def next(self) -> Segment | None: ...
    def triggers(self) -> int: ...
    def header_failures(self) -> int: ...
    def preambles_dropped(self) -> int: ...
    def other_modulation(self) -> int | None: ...

class PacketFrames: ...

class PacketRadar:
    ranges_m: NDArray[Any]
    velocities_mps: NDArray[Any]
    azimuths_deg: NDArray[Any]
    map_db: NDArray[Any] | None
    angle_map_db: NDArray[Any] | None
    blind_speed_mps: float
    time_s: float
    max_span_s: float
    def __init__(
        self,
        frame: Frame,
        sample_rate_hz: float,
        carrier_hz: float,
        max_range_m: float | None = None,
        max_speed_mps: float | None = None,
        *,
        remove: str = "clutter",
        false_alarm: float = 1e-4,
        max_targets: int = 16,
        max_span_s: float | None = None,
        rx_positions_wl: ArrayLike | None = None,
    ) -> None: ...
    def estimate(self, packets: Sequence[Any]) -> list[Target]: ...

class packet_radar:
    def __init__(
        self,
        frame: Frame,
        sample_rate_hz: float,
        carrier_hz: float,
        max_range_m: float | None = None,
        max_speed_mps: float | None = None,
        *,
        packets: int = 16,
        **options: Any,
    ) -> None: ...
    def processed_frames(self) -> int: ...
    def skipped_frames(self) -> int: ...

class DecodedPacket:
    sequence: int
    payload: bytes
    fec: str
    crc_ok: bool
    turbo_rounds: int
    frames: PacketFrames | None
    llrs: NDArray[np.float32]

class BackEnd:
    def __init__(
        self, format: BurstFormat, rx: int, detector: object, turbo_rounds: int, /
    ) -> None: ...
    def process(self, segment: Segment, /) -> DecodedPacket | None: ...
    def abandon(self) -> None: ...
    def counts(self) -> dict[str, int]: ...

class PayloadCodec:
    def __init__(
        self,
        frame: Frame,
        packet_bytes: int,
        fec: str,
        pilot_spacing: int,
        code_rate: float | None = None,
    ) -> None: ...
    @property
    def rate(self) -> float: ...
    def block_edges(self) -> list[int]: ...
    def feedback(self, llrs: ArrayLike, sequence: int, /) -> NDArray[np.float32]: ...
    def coded_bits(self) -> int: ...
    def encode(self, payload: bytes, sequence: int, count: int, /) -> NDArray[np.uint8]: ...
    def decode(self, llrs: ArrayLike, sequence: int, /) -> DecodedPacket: ...

class burst_source(_Block):
    def __init__(
        self,
        format: BurstFormat,
        fec: str,
        level_dbfs: float,
        padding_samples: int | None,
        burst_format: int | None,
        pilot_spacing: int | None,
        pilot_share: float | None,
        code_rate: float | None,
        queue_length: int | None,
        pace: float | None,
        /,
    ) -> None: ...
    def level_dbfs(self) -> float: ...
    def send(self, payload: bytes, /) -> None: ...
    def close(self) -> None: ...
    def waiting(self) -> int: ...
    def dropped(self) -> int: ...

class burst_sync(_Block):
    def __init__(
        self,
        format: BurstFormat,
        rx: int,
        false_alarm: float,
        max_carrier_offset_hz: float | None,
        keeps_raw_frames: bool,
        sensing: bool,
        /,
    ) -> None: ...
    def preambles_dropped(self) -> int: ...

RECEIVER_QUEUE_LENGTH: int

class packet_sink(_Block):
    def __init__(
        self, format: BurstFormat, detector: Detector, queue_length: int, turbo_rounds: int, /
    ) -> None: ...
    def dropped(self) -> dict[str, int]: ...
    def frames_dropped(self) -> int: ...
    def counts(self) -> dict[str, int]: ...
