"""A placed scene as a plain sum over its atoms and antennas, from the keys of its saved file.

Every element stands at its real place, and a length d has the baseband phase exp(-j 2 pi d).
"""

import numpy as np

from .scene import _complex, _layer, _positions, coupling

LIGHT_MPS = 299_792_458.0


def plane_waves(to, origin, pitches, gap, points=1500):
    """The passive coupling between two centred grids, by the midpoint rule over plane waves."""
    band = min(1, 1 / (2 * max(pitches)))
    k = ((np.arange(points) + 0.5) / points * 2 - 1) * band
    ahead = 1 - k[:, None] ** 2 - k**2
    waves = np.exp(2j * np.pi * gap * np.sqrt(np.abs(ahead))) * (ahead > 0)
    apart = ((to - to.mean(axis=0))[:, None] - (origin - origin.mean(axis=0))).round(9)
    (x, at_x), (z, at_z) = (np.unique(apart[..., i].ravel(), return_inverse=True) for i in (0, 1))
    table = np.exp(2j * np.pi * np.outer(x, k)) @ waves @ np.exp(2j * np.pi * np.outer(k, z))
    return table[at_x, at_z].reshape(len(to), -1) * np.prod(pitches) * (2 * band / points) ** 2


def _antennas(end):
    given = end.get("antennas", 1)
    return {"atoms": given if isinstance(given, list) else [given, 1], "pitch_wl": 0.5}


def stack(end):
    """[ports, antennas], with the optical sign."""
    fields = _positions(_antennas(end))
    if (sim := end.get("sim")) is None:
        return np.eye(len(fields))
    atoms, pitch, gap = _positions(sim), sim["pitch_wl"], sim["layer_gap_wl"]
    if sim.get("model") == "passive":
        t = plane_waves(atoms, fields, (pitch, 0.5), gap)
        between, outer = plane_waves(atoms, atoms, (pitch, pitch), gap), np.eye(len(atoms))
    else:
        t, between = coupling(sim, atoms, fields, gap), coupling(sim, atoms, atoms, gap)
        apart = np.linalg.norm(atoms[:, None] - atoms, axis=-1)
        values, vectors = np.linalg.eigh(np.sinc(2 * apart))
        outer = vectors @ np.diag(np.sqrt(np.maximum(values, 0))) @ vectors.T
    for q, phases in enumerate(sim["phases"]):
        t = np.exp(1j * np.array(phases))[:, None] * (between @ t if q else t)
    return outer @ t


def _elements(body, wavelength, time_s):
    """Their places in wavelengths, their broadside, and their amplitude gain by its cosine."""
    middle = (
        body["position_m"] + time_s * np.array(body.get("velocity_mps", [0] * 3))
    ) / wavelength
    if "facing" not in body:
        return middle[None], np.zeros(3), np.ones_like
    ahead = body["facing"] / np.linalg.norm(body["facing"])
    across = np.cross(ahead, body["up"])
    across /= np.linalg.norm(across)
    surface = body if "atoms" in body else body.get("sim", _antennas(body))
    flat = _positions(surface)
    places = middle + (flat - flat.mean(axis=0)) @ [across, np.cross(across, ahead)]
    area = 4 * np.pi * surface["pitch_wl"] ** 2
    if surface.get("model") == "passive" or body.get("element") == "cosine":
        return places, ahead, lambda cosine: np.sqrt(area * np.maximum(cosine, 0))
    return places, ahead, lambda cosine: np.sqrt(area if "atoms" in body else 1) + 0 * cosine


def gains(keys, time_s=0):
    """[paths, Nr, Nt], unscaled."""
    wavelength = LIGHT_MPS / keys["carrier_hz"]

    def friis(end, start):
        (b, b_ahead, b_gain), (a, a_ahead, a_gain) = (
            _elements(body, wavelength, time_s) for body in (end, start)
        )
        apart = b[:, None] - a
        d = np.linalg.norm(apart, axis=-1)
        size = a_gain(apart @ a_ahead / d) * b_gain(-apart @ b_ahead / d) / (4 * np.pi * d)
        return size * np.exp(-2j * np.pi * d)

    tx, rx = keys["tx"], keys["rx"]
    found = [friis(rx, tx)] * keys["line_of_sight"]
    for each in keys.get("scatterers", []):
        size = np.sqrt(4 * np.pi * each.get("rcs_m2", 1)) / wavelength
        found.append(size * friis(rx, each) @ friis(each, tx))
    for ris in keys.get("ris", []):
        phases = ris.get("phases", np.zeros(np.prod(ris["atoms"])))
        phi = _layer(phases, ris.get("matrix"), ris.get("loss_db", 0), ris.get("dead_atoms", []))
        found.append(friis(rx, ris) @ phi.conj() @ friis(ris, tx))
    found = stack(rx).conj().T @ np.array(found) @ stack(tx).conj()
    if "beamformer" in tx:
        found = found @ _complex(tx["beamformer"])
    return _complex(rx["beamformer"]).conj().T @ found if "beamformer" in rx else found
