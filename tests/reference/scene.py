"""A scene's path gains by dense matrices, from the keys of a saved scenario."""

import numpy as np


def _complex(value):
    parts = np.array(value, float)
    return parts[..., 0] + 1j * parts[..., 1]


def _positions(surface):
    (x, z), pitch = surface["atoms"], surface["pitch_wl"]
    return pitch * np.array([(ix, iz) for ix in range(x) for iz in range(z)])


def _distances(a, b):
    return np.linalg.norm(a[:, None] - b[None], axis=-1)


def steering(surface, direction):
    azimuth, elevation = np.radians(direction)
    lag = _positions(surface) @ [np.sin(azimuth) * np.sin(elevation), np.cos(elevation)]
    return np.exp(-2j * np.pi * lag) / np.sqrt(len(lag))


def coupling(sim, to, origin, gap):
    d = np.hypot(_distances(to - to.mean(axis=0), origin - origin.mean(axis=0)), gap)
    cosine = gap / d if sim["obliquity"] else 1
    return sim["pitch_wl"] ** 2 * cosine / d * (1 / (2 * np.pi * d) - 1j) * np.exp(2j * np.pi * d)


def _layer(phases, matrix, loss_db, dead):
    alive = np.diag([float(atom not in dead) for atom in range(len(phases))])
    ideal = np.diag(np.exp(1j * np.array(phases))) if matrix is None else _complex(matrix)
    return 10 ** (-loss_db / 20) * alive @ ideal @ alive


def _row(end, direction):
    """t for a transmitter; r transposed for a receiver."""
    antennas, sim = end.get("antennas", 1), end.get("sim")
    if sim is None:
        return np.exp(-1j * np.pi * np.arange(antennas) * np.sin(np.radians(direction[0])))
    atoms, layers = _positions(sim), sim["layers"]
    line = np.array([(i / 2, 0) for i in range(antennas)])
    t = coupling(sim, atoms, line, sim.get("feed_gap_wl", sim["layer_gap_wl"]))
    for q in range(layers):
        if q:
            t = coupling(sim, atoms, atoms, sim["layer_gap_wl"]) @ t
        loss_db = np.broadcast_to(sim.get("loss_db", 0), layers)[q]
        matrix, dead = (
            sim.get("matrices", [None] * layers)[q],
            sim.get("dead_atoms", [[]] * layers)[q],
        )
        t = _layer(sim["phases"][q], matrix, loss_db, dead) @ t
    values, vectors = np.linalg.eigh(np.sinc(2 * _distances(atoms, atoms)))
    root = vectors @ np.diag(np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.sqrt(len(atoms)) * steering(sim, direction) @ root @ t


def gains(keys):
    """[paths, Nr, Nt], unscaled."""
    tx, rx = keys.get("tx", {}), keys.get("rx", {})

    def ends(first, last):
        return np.outer(_row(rx, last["arrival_deg"]), _row(tx, first["departure_deg"]))

    found = [_complex(p["gain"]) / np.sqrt(len(keys["paths"])) * ends(p, p) for p in keys["paths"]]
    for ris in keys.get("ris", []):
        phi = _layer(
            ris["phases"], ris.get("matrix"), ris.get("loss_db", 0), ris.get("dead_atoms", [])
        )
        share = len(phi) / np.sqrt(len(ris["incoming"]) * len(ris["outgoing"]))
        for a in ris["incoming"]:
            for b in ris["outgoing"]:
                bounce = steering(ris, b["departure_deg"]) @ phi @ steering(ris, a["arrival_deg"])
                found.append(
                    _complex(a["gain"]) * _complex(b["gain"]) * share * bounce * ends(a, b)
                )
    found = np.array(found)
    if "beamformer" in tx:
        found = found @ _complex(tx["beamformer"])
    return _complex(rx["beamformer"]).conj().T @ found if "beamformer" in rx else found
