"""What the blocks that are written in Python share."""

from typing import Any

_wired: set["PythonBlock"] = set()


class PythonBlock:
    """Goes before GNU Radio's class among a block's bases.

    A flowgraph owns only the C++ half of a Python block, which calls the Python half without
    owning it. Nothing tells when the flowgraph lets go, so a block that was wired stays for good.
    """

    def to_basic_block(self) -> Any:
        _wired.add(self)
        return super().to_basic_block()  # type: ignore[misc]
