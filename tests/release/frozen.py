"""Where the frozen releases are. Each has a folder named after its version, which never changes."""

import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))


def each(pattern):
    """Runs a test with `stored` set to each path of each release that matches the pattern."""
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    return pytest.mark.parametrize("stored", paths, ids=lambda path: str(path.relative_to(HERE)))


def working_copy(folder, tmp_path):
    """A copy to go on from, elsewhere and with new modification times."""
    return Path(shutil.copytree(folder, tmp_path / folder.name, copy_function=shutil.copyfile))
