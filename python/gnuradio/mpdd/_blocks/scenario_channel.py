"""The channel of a scenario, as one block."""

import operator
from collections.abc import Mapping
from typing import Any

from gnuradio import gr
from numpy.typing import ArrayLike

from .._base.errors import ScenarioError, prefixed, refuse
from .._base.types import Array, FileName, Keys
from .._link.chain import connect_ports
from .._link.guide import Guide
from .._link.impaired import Ends, impairments_of
from .._native import channel, impairments
from .._scenario import document
from .._scenario.scenario import Scenario, load_scenario, model_of
from .commands import Setting, check_measurable, check_snr
from .live_guide import LiveGuide


def _load(file: FileName | Scenario, overrides: Mapping[str, Any] | None) -> Scenario:
    if isinstance(file, Scenario):
        return file.updated(overrides) if overrides else file
    return load_scenario(file, overrides)


class scenario_channel(gr.hier_block2):
    """`mpdd.channel` with a scenario's paths, motion, noise, impairments and seed.

    file: a scenario's file, or a Scenario.
    overrides: keys to change, as for `load_scenario`.
    snr_db: takes the place of the scenario's, and can change without loading it again.
    streams: the (sent, received) streams that the flowgraph is wired for, to check against.

    Each setter acts at output sample `at_sample`, or at once. If it raises, nothing has changed.
    """

    __module__ = "gnuradio.mpdd"

    def __init__(
        self,
        file: FileName | Scenario,
        overrides: Mapping[str, Any] | None = None,
        snr_db: float | None = None,
        fractional: bool | None = None,
        streams: tuple[int, int] | None = None,
    ) -> None:
        scenario = _load(file, overrides)
        sent, received = scenario.tx_streams, scenario.rx_streams
        if streams is not None and (sent, received) != tuple(streams):
            raise ScenarioError(
                f"{file}: the scene has {sent} sent and {received} received streams, but the "
                f"block has {streams[0]} inputs and {streams[1]} outputs"
            )
        model = model_of(scenario)
        if model.moves and fractional is not None and not fractional:
            refuse("fractional", fractional, "true for a scene that moves")
        check_snr(snr_db)
        check_measurable(scenario)
        setting = Setting(
            scenario,
            snr_db,
            model,
            Guide(model).lead,
            impaired_ends=tuple(impairments_of(scenario)),
        )
        needs_latency = model.moves or fractional
        block = channel(
            model.paths(),
            scenario.sample_rate_hz,
            0,
            scenario.seed,
            needs_latency,
            0,
            setting.lead_samples,
        )
        block._schedule(setting.noise)
        self._channel = block
        ends = Ends(scenario, impairments, block.latency_samples())
        self._stages = stages = ends.round(block)
        self._guide = LiveGuide(setting, block.latency_samples() > setting.lead_samples, ends)
        block._set_lookahead(self._guide.queue, self._guide.start)

        ports = (gr.io_signature(count, count, gr.sizeof_gr_complex) for count in (sent, received))
        super().__init__("mpdd_scenario_channel", *ports)
        for port in range(sent):
            self.connect((self, port), (stages[0], port))
        connect_ports(self, *stages)
        for port in range(received):
            self.connect((stages[-1], port), (self, port))
        self.message_port_register_hier_in("command")
        self.msg_connect(self, "command", block, "command")
        for name in ("csi", "scene"):
            self.message_port_register_hier_out(name)
            self.msg_connect(block, name, self, name)

    @property
    def scenario(self) -> Scenario:
        """The one in force, without the phases that were commanded."""
        return self._guide.setting().scenario

    def phases(self) -> dict[str, Array]:
        """Those in force."""
        model = self._guide.setting().model
        return {name: model.phases[name].copy() for name in model.scene.surfaces}

    def latency_samples(self) -> int:
        return self._channel.latency_samples()

    def failure(self) -> str:
        """Why the block ended its stream early; empty if it did not."""
        return next(filter(None, (stage.failure() for stage in self._stages)), "")

    def _submit(self, command: Keys, at_sample: int | None) -> None:
        if at_sample is not None and not 0 <= operator.index(at_sample) < 2**64:
            refuse("at_sample", at_sample, "from 0 to 2^64 - 1")
        self._guide.submit(command, None if at_sample is None else operator.index(at_sample))

    def set_snr_db(self, snr_db: float | None, at_sample: int | None = None) -> None:
        """None goes back to the scenario's."""
        self._submit({"snr_db": snr_db}, at_sample)

    def set_phases(
        self, phases: Mapping[str, ArrayLike | FileName] | None, at_sample: int | None = None
    ) -> None:
        """Radians or a table's file by surface, as in {"tx": ...}; None for the scenario's."""
        self._submit({"phases": document.plain(phases)}, at_sample)

    def set_scenario(
        self,
        file: FileName | Scenario,
        overrides: Mapping[str, Any] | None = None,
        at_sample: int | None = None,
    ) -> None:
        """Take another scenario, with the same sample rate and streams."""
        scenario = _load(file, overrides)
        with prefixed(f"{file}: "):
            self._submit({"scenario": scenario}, at_sample)
