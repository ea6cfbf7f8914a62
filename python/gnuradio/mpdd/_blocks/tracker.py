"""The block that joins a radar's targets into tracks."""

from dataclasses import asdict
from typing import Any

import pmt
from gnuradio import gr

from .._base.errors import ScenarioError
from .._base.types import Keys
from .._link.tracker import Track, Tracker
from .python_block import PythonBlock

_PASSED_ON = ("time_s", "sample_offset", "frames")


def fields_of(message: Any, needed: tuple[str, ...], port: str) -> Keys:
    """A dictionary's fields. Raises unless it has those that the messages of `port` have."""
    try:
        fields = pmt.to_python(message)
    except (ValueError, TypeError):
        fields = None
    if not isinstance(fields, dict) or not all(key in fields for key in needed):
        raise ScenarioError(f"it must be a dictionary with {', '.join(needed)}, as from {port}")
    return fields


def _listed(tracks: list[Track]) -> Any:
    return pmt.to_pmt([asdict(track) for track in tracks])


class tracker(PythonBlock, gr.basic_block):
    """A radar's "targets" in; a "tracks" message out for each. See `dsp.Tracker`."""

    __module__ = "gnuradio.mpdd"

    def __init__(
        self,
        acceleration_mps2: float = 3.0,
        max_speed_mps: float = 60.0,
        confirm_hits: int = 3,
        max_misses: int = 8,
        max_coast_s: float = 1.0,
    ) -> None:
        self._kernel = Tracker(
            acceleration_mps2, max_speed_mps, confirm_hits, max_misses, max_coast_s
        )
        super().__init__("mpdd_tracker", None, None)
        self.message_port_register_in(pmt.intern("targets"))
        self.set_msg_handler(pmt.intern("targets"), self._take)
        self.message_port_register_out(pmt.intern("tracks"))

    def _take(self, message: Any) -> None:
        try:
            fields = fields_of(message, ("time_s", "targets"), "a radar's targets port")
            # PMT's nil is also its empty list.
            tracks = self._kernel.update(fields["targets"] or [], fields["time_s"])
        except ScenarioError as error:
            self.logger.error(f"message ignored: {error}")
            return
        result = pmt.make_dict()
        for key, each in (("tentative", self._kernel.tentative), ("tracks", tracks)):
            result = pmt.dict_add(result, pmt.intern(key), _listed(each))
        for name in map(pmt.intern, _PASSED_ON):
            if pmt.dict_has_key(message, name):
                result = pmt.dict_add(result, name, pmt.dict_ref(message, name, pmt.PMT_NIL))
        self.message_port_pub(pmt.intern("tracks"), result)
