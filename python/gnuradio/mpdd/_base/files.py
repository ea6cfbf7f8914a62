"""Writing files whole or not at all."""

import contextlib
import errno
import os
import pathlib
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from .errors import refuse
from .types import FileName, Keys


def check_writable(file: FileName) -> None:
    """Raise now, before long work, if `file` cannot be written."""
    target = pathlib.Path(file)
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder", str(file))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, f"there is no folder {target.parent}", str(file))
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "no permission to write it", str(file))


@contextlib.contextmanager
def whole_file(file: FileName) -> Iterator[BinaryIO]:
    """A draft that replaces `file` in one step, so that a failure leaves the old one as it was."""
    check_writable(file)
    target = pathlib.Path(file)
    if target.exists() and not target.is_file():  # A pipe or a device cannot be replaced.
        with tempfile.TemporaryFile() as stored:
            yield stored
            stored.seek(0)
            with target.open("wb") as device:
                shutil.copyfileobj(stored, device)
        return
    target = target.resolve()
    draft = target.with_name(f".mpdd-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb+") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename not in (None, str(draft)):
            raise
        raise OSError(error.errno, error.strerror, str(file)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_whole(file: FileName, content: bytes) -> None:
    with whole_file(file) as stream:
        stream.write(content)


def write_arrays(file: FileName, arrays: Keys) -> None:
    """As MATLAB's .mat, where vectors are columns, or as NumPy's .npz."""
    suffix = pathlib.Path(file).suffix.lower()
    if suffix not in (".mat", ".npz"):
        refuse("the file", os.fspath(file), "named .mat or .npz")
    from scipy.io import savemat

    with whole_file(file) as stream:
        if suffix == ".mat":
            savemat(stream, arrays, oned_as="column")
        else:
            np.savez(stream, **arrays)
