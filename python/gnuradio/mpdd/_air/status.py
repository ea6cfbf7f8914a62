"""What the air tells of itself: levels, clipping, faults and its speed."""

import time
from dataclasses import dataclass, field

from .._base.types import Keys, to_db
from .._native import AirMeter, AirNodeStatus, AirStatus
from .scene import Scene

_FAULTS = {
    "tx_clipped": "sent samples clipped",
    "rx_clipped": "received samples clipped",
    "invalid_samples": "invalid samples",
    "underflows": "underflows",
    "overflows": "overflows",
    "late_bursts": "late bursts",
    "bad_replies": "bad replies",
    "stalls": "stalls",
}


@dataclass(frozen=True)
class Reading:
    status: AirStatus
    clock_s: float = field(default_factory=time.monotonic)


def _level_dbfs(new: AirMeter, old: AirMeter) -> float | None:
    energy = new.energy - old.energy
    return float(to_db(energy / (new.samples - old.samples))) if energy > 0 else None


def _node_keys(new: AirNodeStatus, old: AirNodeStatus) -> Keys:
    return {
        "state": new.state,
        "joins": new.joins,
        "joined_at_sample": new.joined_at if new.joins else None,
        "tx_dbfs": _level_dbfs(new.sent, old.sent),
        "rx_dbfs": _level_dbfs(new.heard, old.heard),
        "tx_samples": new.sent.samples,
        "rx_samples": new.heard.samples,
        "tx_clipped": new.sent.clipped,
        "rx_clipped": new.heard.clipped,
        "invalid_samples": new.sent.invalid,
        "underflows": new.underflows,
        "overflows": new.overflows,
        "late_bursts": new.late_bursts,
        "bad_replies": new.bad_replies,
        "stalls": new.stalls,
    }


def status_keys(scene: Scene, new: Reading, old: Reading) -> Keys:
    """Levels and the ratio are over the time between the two. Counts are from the start."""
    rate_hz, passed_s = scene.keys["sample_rate_hz"], max(new.clock_s - old.clock_s, 1e-9)
    nodes = map(_node_keys, new.status.nodes, old.status.nodes)
    return {
        "sample": new.status.sample,
        "time_s": new.status.sample / rate_hz,
        "real_time_ratio": (new.status.sample - old.status.sample) / rate_hz / passed_s,
        "missed_deadlines": new.status.missed_deadlines,
        "nodes": dict(zip(scene.nodes, nodes, strict=True)),
    }


def _node_words(node: Keys) -> str:
    words = [node["state"]] * (node["state"] != "present")
    words += [
        f"{way} {dbfs:.1f} dBFS"
        for way in ("tx", "rx")
        if (dbfs := node[f"{way}_dbfs"]) is not None
    ]
    words += [f"{node[key]:,} {what}" for key, what in _FAULTS.items() if node[key]]
    return ", ".join(words) or "silent"


def status_parts(status: Keys) -> list[str]:
    head = f"{status['time_s']:.2f} s at {status['real_time_ratio']:.2f}x real time"
    if missed := status["missed_deadlines"]:
        head += f", {missed:,} missed deadlines"
    return [head, *(f"{name}: {_node_words(node)}" for name, node in status["nodes"].items())]
