"""The keys of one SIM or RIS, as a Surface and its phases."""

import pathlib
import warnings
from typing import Any

import numpy as np

from .._base.errors import ScenarioError, refuse
from .._base.types import Array, Keys
from .._model.antennas import Aperture
from .._model.connected import ConnectedSurface
from .._model.geometry import Grid
from .._model.surfaces import Surface
from . import schema
from .arrays import read_matrix, written_matrix
from .connected import group_size_of, read_scattering, written_scattering
from .context import Context, generator
from .phase_tables import TableForm, read_phases

PITCH_WL = 0.5
AMPLIFYING = 1.01
_TABLE_KEYS = ("phase_unit", "phase_layout", "first_state")


def is_passive(keys: Keys) -> bool:
    return keys.get("model") == "passive"


def aperture_of(keys: Keys, grid: Grid, real: bool) -> Aperture:
    """`real` is whether the scene has real geometry."""
    passive = is_passive(keys)
    return Aperture(grid, passive, centred=real, correlates="layers" in keys and not passive)


def read_surface(
    keys: Keys, name: str, where: str, context: Context
) -> tuple[Surface, Array, Keys]:
    """The surface, its phases, and its keys written out."""
    is_sim, seed, folder = "layers" in keys, context.seed, context.folder
    (x, z), layers = keys["atoms"], keys.get("layers", 1)
    written = keys | {"pitch_wl": keys.get("pitch_wl", PITCH_WL)}
    grid = Grid(x, z, float(written["pitch_wl"]))
    alive = np.ones((layers, grid.atoms))
    if dead := _dead_atoms(keys, where, layers, grid.atoms, seed):
        written["dead_atoms"] = dead if is_sim else dead[0]
    for layer, atoms in enumerate(dead):
        alive[layer, atoms] = 0
    amplitudes = alive * _kept(keys, where, layers)
    size = group_size_of(keys, where)
    given_matrices = _matrices(keys, where, layers, grid.atoms, folder) if size == 1 else {}
    if "matrix" in keys and size == 1:
        written["matrix"] = written_matrix(given_matrices[0])
    elif "matrices" in keys:
        written["matrices"] = [
            written_matrix(given_matrices[q]) if q in given_matrices else None
            for q in range(layers)
        ]
    # A dead atom neither takes nor gives; the loss is paid once.
    matrices = {
        q: amplitudes[q][:, None] * each * (amplitudes[q] > 0) for q, each in given_matrices.items()
    }
    surface = (Surface if size == 1 else ConnectedSurface)(
        name, grid, amplitudes, states_of(keys, where), matrices, keys.get("frozen", False), size
    )

    given, form = keys.get("phases", "zeros"), TableForm(*map(keys.get, _TABLE_KEYS))
    word = given.strip().lower() if isinstance(given, str) else None
    if word == "zeros":
        phases = surface.nearest(np.zeros(surface.shape))
    elif word == "random":
        rng = generator(seed, f"{where}.phases")
        if surface.states is None:
            phases = rng.uniform(-np.pi, np.pi, surface.shape)
        else:
            phases = rng.choice(surface.states, surface.shape)
    else:
        phases = read_phases(given, form, surface, f"{where}.phases", folder)
    if "matrix" in keys and phases.any():
        raise ScenarioError(f"{where} has both phases and a matrix; the matrix takes their place")
    if "matrix" in keys and size > 1:
        phases = read_scattering(keys, where, size, folder)
    return surface, phases, with_phases(written, phases)


def with_phases(keys: Keys, phases: Array) -> Keys:
    """A surface's keys with these phases, in radians."""
    written = {key: value for key, value in keys.items() if key not in _TABLE_KEYS}
    if "layers" not in keys and len(phases) > 1:
        written.pop("phases", None)
        return written | {"matrix": written_scattering(phases)}
    written["phases"] = (phases if "layers" in keys else phases[0]).tolist()
    could_be_nothing_else = np.abs(phases).max() <= 2 * np.pi and np.any(phases != np.round(phases))
    return written if could_be_nothing_else else written | {"phase_unit": "radians"}


def states_of(keys: Keys, where: str) -> Array | None:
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


def _dead_atoms(keys: Keys, where: str, layers: int, atoms: int, seed: int) -> list[list[int]]:
    """Their numbers in each layer; empty if the keys name none."""
    given: Any = keys.get("dead_atoms")
    if not given:
        return []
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
    for dead in lists:
        for atom in dead:
            if type(atom) is not int or not 0 <= atom < atoms:
                refuse(f"an entry of {key}", atom, f"an atom's number, from 0 to {atoms - 1}")
    return lists


def _matrices(
    keys: Keys, where: str, layers: int, atoms: int, folder: pathlib.Path
) -> dict[int, Array]:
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
        matrices[layer] = matrix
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
