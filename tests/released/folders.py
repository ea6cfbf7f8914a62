"""The recorded releases, as parameters of tests."""

import pathlib

import pytest

RELEASES = sorted(file.parent for file in pathlib.Path(__file__).parent.glob("*/interface.json"))

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def each_stored(*patterns):
    """A case for each file that matches, in each release."""
    cases = []
    for release in RELEASES:
        for pattern in patterns:
            files = sorted(release.glob(pattern))
            assert files, f"{release} has lost its {pattern}"
            cases += [
                pytest.param(release, file, id=str(file.relative_to(release.parent)))
                for file in files
            ]
    return pytest.mark.parametrize(("release", "file"), cases)
