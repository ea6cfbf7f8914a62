"""From the fields of Companion's dialogs to a scenario's keys.

Fields come as a dictionary, since Companion rewrites a keyword that has a variable's name.
"""

import pathlib
from collections.abc import Mapping
from typing import Any

from .._base.errors import ScenarioError, refuse
from .._base.types import FileName, Keys
from .._model import clusters
from .._model.cluster_tables import CLUSTERS
from .._scenario import document, schema
from .._scenario.profile_names import CUSTOM, is_scalable, name_of
from .._scenario.scenario import Scenario, from_document, load_scenario
from .._scenario.train import is_train

Fields = Mapping[str, Any]
_AS_GIVEN = ("carrier_hz", "sample_rate_hz", "seed", "snr_db", "snr_reference")
_SIGNAL = ("signal_power_dbfs", "signal_bandwidth_hz", "interpolator")
# Further keys that a scenario takes only in place of a field's.
_REPLACES = {
    "paths.max_doppler_hz": "speed_mps",
    "paths.max_doppler_bins": "speed_mps",
    "paths.tx_correlation": "correlation",
    "paths.rx_correlation": "correlation",
}


class _Surface(dict[str, Any]):
    """A surface's keys, with a text that fits on the canvas."""

    def __str__(self) -> str:
        layers = f"{self['layers']} of " if "layers" in self else ""
        return layers + "x".join(map(str, self.get("atoms", ())))


def _given(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if value is not None}


def _further(fields: Fields) -> Keys:
    if not isinstance(keys := fields["further_keys"] or {}, Mapping):
        refuse("Further Keys", keys, "a dictionary")
    return dict(keys)


def _surface(fields: Fields, own: Keys, rules: Keys, name: str) -> Keys:
    keys = {key: fields[key] for key in ("model", "pitch_wl", "loss_db", "phases")}
    keys["atoms"] = [fields["atoms_x"], fields["atoms_z"]]
    keys["phase_bits"] = fields["phase_bits"] or None
    return _Surface(document.checked(_given(keys | own | _further(fields)), rules, name))


def sim_from_fields(fields: Fields) -> Keys:
    """The value of MPDD SIM: the keys of `tx.sim` or `rx.sim`."""
    own = {key: fields[key] for key in ("layers", "thickness_wl")}
    if "layer_gap_wl" in _further(fields):
        del own["thickness_wl"]
    return _surface(fields, own, schema.SCENARIO["properties"]["tx"]["properties"]["sim"], "sim")


def ris_from_fields(fields: Fields) -> Keys:
    """The value of MPDD RIS: the keys of an entry of `ris`."""
    if fields["placed_by"] == "angles":
        if not abs(gain_db := fields["gain_db"]) <= 200:
            refuse("Path Gain", gain_db, "from -200 to 200 dB")
        incoming = {key: fields[key] for key in ("departure_deg", "delay_s")}
        incoming |= {"arrival_deg": fields["incidence_deg"], "gain": 10 ** (gain_db / 20)}
        outgoing = {key: fields[key] for key in ("arrival_deg", "doppler_hz")}
        outgoing["departure_deg"] = fields["reflection_deg"]
        own: Keys = {"incoming": [incoming], "outgoing": [outgoing]}
    elif fields["placed_by"] == "paths":
        own = {key: fields[key] for key in ("incoming", "outgoing")}
    else:
        own = {key: fields[key] for key in ("position_m", "facing")}
    return _surface(fields, own, schema.SCENARIO["properties"]["ris"]["items"], "ris")


def profile_fields(profile: Any) -> set[str]:
    """Those that a profile takes. A dialog hides the others, and their values do not count."""
    if is_train({"profile": profile}):
        return {"speed_mps"}
    try:
        named = name_of({"profile": str(profile)}, "paths")
    except ScenarioError:  # The block's check gives the cause.
        return {"speed_mps"}
    clustered = named.name in CLUSTERS
    taken = {
        "speed_mps": named.max_doppler_hz is None,
        "k_factor_db": not clustered or clusters.table_profile(named.name).line_of_sight,
        "correlation": not clustered,
        "delay_spread_s": is_scalable(named.name),
        "delays_s": named.name == CUSTOM,
        "powers_db": named.name == CUSTOM,
    }
    return {field for field, is_taken in taken.items() if is_taken}


def _paths(fields: Fields) -> Any:
    if fields.get("paths_by", "profile") != "profile":
        return fields["paths"]
    further = _further(fields)
    profile = further.get("paths.profile", fields["profile"])
    taken = profile_fields(profile)
    if not is_train({"profile": profile}):  # A train takes both a speed and a Doppler.
        taken -= {_REPLACES[key] for key in _REPLACES if further.get(key) is not None}
    keys = {key: fields[key] for key in sorted(taken)}
    if keys.get("correlation") == "low":  # It is no correlation, so any end takes it.
        del keys["correlation"]
    return _given(keys | {"profile": fields["profile"]})


def scenario_from_fields(fields: Fields, tuned: bool = True) -> Scenario:
    """The value of MPDD Scenario, and the scenario of MPDD Fading Channel.

    tuned: False leaves out any `optimize` key, which takes too long for a check.
    """
    keys = {key: fields[key] for key in (*_AS_GIVEN, *_SIGNAL)} | {"paths": _paths(fields)}
    for end in ("tx", "rx"):
        keys[end] = _given({"antennas": fields[f"{end}_antennas"], "sim": fields[f"{end}_sim"]})
    keys["ris"] = [fields["ris"]] if isinstance(fields["ris"], Mapping) else fields["ris"]
    changes = _further(fields) | ({} if tuned else {"optimize": None})
    return from_document(document.changed(_given(keys), changes), pathlib.Path.cwd())


def untuned_scenario(file: FileName | Scenario, overrides: Mapping[str, Any] | None) -> Scenario:
    """What a Scenario File field and its Overrides name, without the time that tuning takes."""
    if not isinstance(overrides or {}, Mapping):
        refuse("Overrides", overrides, "a dictionary, such as {'snr_db': 10}")
    changes = {**(overrides or {}), "optimize": None}
    if isinstance(file, Scenario):
        return file.updated(changes) if overrides else file
    if not file:
        raise ScenarioError("Scenario File is empty; choose a file, or give an MPDD Scenario's id")
    return load_scenario(file, changes)


def check_ports(scenario: Scenario, inputs: int, outputs: int) -> None:
    if (scenario.tx_streams, scenario.rx_streams) != (inputs, outputs):
        raise ScenarioError(
            f"the scenario has {scenario.tx_streams} sent and {scenario.rx_streams} received "
            f"streams, but the block has {inputs} inputs and {outputs} outputs"
        )
