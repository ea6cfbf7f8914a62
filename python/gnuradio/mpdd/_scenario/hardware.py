"""The keys of one SIM or RIS, as a Surface and its phases."""

import pathlib
import warnings
from typing import Any

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array, Keys
from .._model.geometry import Grid
from .._model.surfaces import Surface
from . import schema
from .arrays import read_matrix, written_matrix
from .phase_tables import read_phases
from .units import generator

AMPLIFYING = 1.01


def read_surface(
    keys: Keys, name: str, where: str, seed: int, folder: pathlib.Path
) -> tuple[Surface, Array]:
    """Also writes files and random draws out, into `keys`."""
    is_sim = "layers" in keys
    (x, z), layers = keys["atoms"], keys.get("layers", 1)
    grid = Grid(x, z, float(keys.setdefault("pitch_wl", 0.5)))
    amplitudes = _alive(keys, where, layers, grid.atoms, seed) * _kept(keys, where, layers)
    matrices = _matrices(keys, where, amplitudes, folder)
    surface = Surface(
        name, grid, amplitudes, _states(keys, where), matrices, keys.get("frozen", False)
    )

    given, unit = keys.get("phases", "zeros"), keys.pop("phase_unit", None)
    word = given.strip().lower() if isinstance(given, str) else None
    if word == "zeros":
        phases = surface.nearest(np.zeros(amplitudes.shape))
    elif word == "random":
        rng = generator(seed, f"{where}.phases")
        if surface.states is None:
            phases = rng.uniform(-np.pi, np.pi, amplitudes.shape)
        else:
            phases = rng.choice(surface.states, amplitudes.shape)
    else:
        phases = read_phases(given, unit, surface, f"{where}.phases", folder)
    if not is_sim and matrices and phases.any():
        raise ScenarioError(f"{where} has both phases and a matrix; the matrix takes their place")
    write_phases(keys, phases)
    return surface, phases


def write_phases(keys: Keys, phases: Array) -> None:
    keys["phases"] = (phases if "layers" in keys else phases[0]).tolist()
    keys["phase_unit"] = "radians"
    if np.abs(phases).max() <= 2 * np.pi and np.any(phases != np.round(phases)):
        del keys["phase_unit"]  # They could be nothing else.


def _states(keys: Keys, where: str) -> Array | None:
    if "phase_bits" in keys and "phase_states" in keys:
        raise ScenarioError(f"{where} has both phase_bits and phase_states; give only one of them")
    if "phase_bits" in keys:
        return np.linspace(0, 2 * np.pi, 2 ** keys["phase_bits"], endpoint=False)
    return np.array(keys["phase_states"], float) if "phase_states" in keys else None


def _kept(keys: Keys, where: str, layers: int) -> Array:
    losses = keys.get("loss_db", 0)
    if isinstance(losses, list) and len(losses) != layers:
        refuse(f"{where}.loss_db", losses, f"one number, or a list of {layers}: one for each layer")
    return 10 ** (-np.reshape(losses, (-1, 1)) / 20)


def _alive(keys: Keys, where: str, layers: int, atoms: int, seed: int) -> Array:
    alive = np.ones((layers, atoms))
    given: Any = keys.get("dead_atoms")
    if not given:
        return alive
    key = f"{where}.dead_atoms"
    if isinstance(given, dict):
        rng, count = generator(seed, key), round(given["random"] * atoms)
        lists = [sorted(rng.permutation(atoms)[:count].tolist()) for _ in range(layers)]
    else:
        lists = given if isinstance(given[0], list) else [given]
    if len(lists) != layers or not all(isinstance(each, list) for each in lists):
        refuse(
            key, given, f"a list of atom numbers for each of {layers} layers, such as [[3, 7], []]"
        )
    for layer, dead in enumerate(lists):
        for atom in dead:
            if type(atom) is not int or not 0 <= atom < atoms:
                refuse(f"an entry of {key}", atom, f"an atom's number, from 0 to {atoms - 1}")
        alive[layer, dead] = 0
    keys["dead_atoms"] = lists if "layers" in keys else lists[0]
    return alive


def _matrices(keys: Keys, where: str, amplitudes: Array, folder: pathlib.Path) -> dict[int, Array]:
    layers, atoms = amplitudes.shape
    given: list[Any] = keys.get(
        "matrices", [keys["matrix"]] if "matrix" in keys else [None] * layers
    )
    if len(given) != layers:
        refuse(
            f"the length of {where}.matrices",
            len(given),
            f"{layers}: a matrix, or null, for each layer",
        )
    matrices = {}
    for layer, value in enumerate(given):
        if value is None:
            continue
        key = f"{where}.matrix" if "matrix" in keys else f"{where}.matrices[{layer}]"
        if atoms > schema.MAX_MATRIX_ATOMS:
            refuse(
                f"{where}.atoms",
                keys["atoms"],
                f"at most {schema.MAX_MATRIX_ATOMS} atoms in all, with a matrix",
            )
        matrix = read_matrix(value, key, folder)
        if matrix.shape != (atoms, atoms):
            refuse(
                f"the shape of {key}",
                matrix.shape,
                f"({atoms}, {atoms}): a row and a column for each atom",
            )
        if _amplifies(matrix):
            largest = float(np.linalg.norm(matrix, 2))
            warn_if_amplifying(key, largest, "a passive surface has at most 1")
        given[layer] = written_matrix(matrix)
        # A dead atom neither takes nor gives; the loss is paid once.
        matrices[layer] = amplitudes[layer][:, None] * matrix * (amplitudes[layer] > 0)
    if "matrix" in keys:
        keys["matrix"] = given[0]
    return matrices


def _amplifies(matrix: Array) -> bool:
    """By a Cholesky factorisation, which costs a fraction of what the singular values do."""
    try:
        np.linalg.cholesky(AMPLIFYING**2 * np.eye(len(matrix)) - matrix.conj().T @ matrix)
    except np.linalg.LinAlgError:
        return True
    return False


def warn_if_amplifying(what: str, largest_gain: float, advice: str) -> None:
    if largest_gain > AMPLIFYING:
        warnings.warn(
            f"{what} amplifies: its largest singular value is {largest_gain:.3f}; {advice}",
            stacklevel=2,
        )
