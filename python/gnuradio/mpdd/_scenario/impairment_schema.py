"""The scenario keys of a radio's impairments."""

from .._base.schema_rules import number, section, whole
from .._base.types import Keys
from .._native import IMPAIRMENT_RANGES

_UNITS = {
    "carrier_offset_ppm": "parts per million",
    "clock_offset_ppm": "parts per million",
    "linewidth_hz": "hertz",
    "carrier_offset_hz": "hertz",
    "iq_gain_db": "decibels",
    "iq_phase_deg": "degrees",
    "dc_dbfs": "decibels",
    "dc_phase_deg": "degrees",
    "saturation_dbfs": "decibels",
    "rapp_smoothness": "Rapp's p",
    "clip_dbfs": "decibels",
}

END_KEYS: Keys = {
    "impairments": section(
        {key: number(unit, *IMPAIRMENT_RANGES[key]) for key, unit in _UNITS.items()}
        | {"quantiser_bits": whole(*map(int, IMPAIRMENT_RANGES["quantiser_bits"]))}
    )
}
"""What they add to the keys of an end."""
