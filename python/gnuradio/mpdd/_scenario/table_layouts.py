"""How the rows and columns of a phase table map to a surface's layers and atoms."""

from collections.abc import Iterable

from .._base.errors import ScenarioError
from .._base.types import Array
from .._model.surfaces import Surface


def as_panel(values: Array, x: int, z: int) -> Array:
    """[layers * z, x]: each layer as it looks, with the highest z on top and ix = 0 on the left."""
    return values.reshape(-1, x, z).transpose(0, 2, 1)[:, ::-1].reshape(-1, x)


def _by_atoms(table: Array, surface: Surface) -> Array | None:
    if surface.group_size > 1:
        return table if table.shape == surface.shape else None
    layers, grid, shape = surface.layers, surface.grid, table.shape
    by_rows = shape == (layers, grid.atoms)
    if shape == (grid.atoms, layers) == (layers * grid.x, grid.z) and layers > 1 and not by_rows:
        raise ScenarioError(
            f"a table of {shape[0]} x {shape[1]} may hold the layers as columns or as grids; "
            "give one row for each layer"
        )
    if shape in ((layers, grid.atoms), (layers, grid.x, grid.z), (layers * grid.x, grid.z)):
        return table.reshape(layers, grid.atoms)
    return table.T if shape == (grid.atoms, layers) else None


def _by_panel(table: Array, surface: Surface) -> Array | None:
    layers, grid = surface.layers, surface.grid
    shapes = (layers * grid.z, grid.x), (layers, grid.z, grid.x)
    if surface.group_size > 1 or table.shape not in shapes:
        return None
    return table.reshape(layers, grid.z, grid.x)[:, ::-1].transpose(0, 2, 1).reshape(layers, -1)


def arranged(readings: Iterable[Array], surface: Surface, layout: str | None) -> Array:
    """The surface's shape, from the first reading of a table that fits.

    Without a layout, a table is a panel only if no reading fits in the order of the atoms.
    """
    tables = [table[None] if table.ndim == 1 else table for table in readings]
    ways = {"atoms": [_by_atoms], "panel": [_by_panel], None: [_by_atoms, _by_panel]}[layout]
    doubt = None
    for way in ways:
        for table in tables:
            try:
                if (found := way(table, surface)) is not None:
                    return found
            except ScenarioError as error:
                doubt = doubt or error
        if doubt:
            raise doubt
    raise misshapen(tables[0].shape, surface, layout)


def wanted_shape(surface: Surface, layout: str | None) -> str:
    grid = surface.grid
    if surface.group_size > 1:
        return (
            f"it must be {surface.group_size} x {grid.atoms}: a row for each atom of a group, "
            "and a column for each atom of the surface"
        )
    by_atoms = (
        f"{surface.layers} x {grid.atoms}: one row for each layer, with a phase for "
        f"each of {grid.x} x {grid.z} atoms"
    )
    by_panel = f"{surface.layers * grid.z} x {grid.x}, as the panel looks"
    if layout is None:
        return f"it must be {by_atoms}; or {by_panel}"
    return f"with phase_layout {layout} it must be {by_atoms if layout == 'atoms' else by_panel}"


def misshapen(shape: tuple[int, ...], surface: Surface, layout: str | None) -> ScenarioError:
    size = " x ".join(map(str, shape)) or "one number"
    return ScenarioError(f"the table is {size}; {wanted_shape(surface, layout)}")
