"""The channel of a scenario file, as one block."""

from collections.abc import Mapping
from typing import Any

from gnuradio import gr

from ._input.errors import ScenarioError
from ._native import channel
from ._scenario import Scenario, load_scenario
from ._types import FileName


class scenario_channel(gr.hier_block2):
    """`mpdd.channel` with a scenario's paths, noise and seed, and the same "command" port.

    overrides: keys to change, as for `load_scenario`.
    snr_db: takes the place of the scenario's, and can change without loading it again.
    streams: the (sent, received) streams that the flowgraph is wired for, to check against.
    """

    __module__ = "gnuradio.mpdd"

    def __init__(
        self,
        file: FileName,
        overrides: Mapping[str, Any] | None = None,
        snr_db: float | None = None,
        fractional: bool | None = None,
        streams: tuple[int, int] | None = None,
    ) -> None:
        self.scenario = scenario = _load(file, overrides, streams)
        self._snr_db = snr_db
        self._streams = sent, received = scenario.tx_streams, scenario.rx_streams
        self._channel = channel(
            scenario.paths(),
            scenario.sample_rate_hz,
            self._noise_power(snr_db),
            scenario.seed,
            fractional,
        )
        ports = (gr.io_signature(count, count, gr.sizeof_gr_complex) for count in self._streams)
        super().__init__("mpdd_scenario_channel", *ports)
        for port in range(sent):
            self.connect((self, port), (self._channel, port))
        for port in range(received):
            self.connect((self._channel, port), (self, port))
        self.message_port_register_hier_in("command")
        self.msg_connect(self, "command", self._channel, "command")

    def _noise_power(self, snr_db: float | None) -> float:
        if snr_db is not None and not snr_db >= -300:
            raise ValueError(f"snr_db is {snr_db}; it must be -300 or more, or None")
        return self.scenario.noise_power if snr_db is None else 10 ** (-snr_db / 10)

    def latency_samples(self) -> int:
        return self._channel.latency_samples()

    def set_snr_db(self, snr_db: float | None) -> None:
        """None goes back to the scenario's."""
        self._channel.set_noise_power(self._noise_power(snr_db))
        self._snr_db = snr_db

    def set_scenario(self, file: FileName, overrides: Mapping[str, Any] | None = None) -> None:
        """Take another scenario's paths and noise. If it is wrong, the old channel runs on."""
        scenario = _load(file, overrides, self._streams)
        if scenario.sample_rate_hz != self.scenario.sample_rate_hz:
            raise ScenarioError(
                f"{file}: sample_rate_hz is {scenario.sample_rate_hz:g}; it must stay "
                f"{self.scenario.sample_rate_hz:g} in a channel that is already built"
            )
        self._channel.set_paths(scenario.paths())
        self.scenario = scenario
        self.set_snr_db(self._snr_db)


def _load(
    file: FileName, overrides: Mapping[str, Any] | None, streams: tuple[int, int] | None
) -> Scenario:
    scenario = load_scenario(file, overrides)
    if streams is not None and (scenario.tx_streams, scenario.rx_streams) != tuple(streams):
        raise ScenarioError(
            f"{file}: the scene has {scenario.tx_streams} sent and {scenario.rx_streams} received "
            f"streams, but the block has {streams[0]} inputs and {streams[1]} outputs"
        )
    return scenario
