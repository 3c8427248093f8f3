import shutil

import pytest

from tests.released import dumps
from tests.released.surface import HERE


@pytest.fixture
def group(tmp_path):
    """The synthetic group's models and extracts, in the current folder."""
    shutil.copytree(HERE / "group", tmp_path, dirs_exist_ok=True)


@pytest.fixture
def restored(database, group):
    """The URL of a copy of the released database, of each kind, which IRM_DB names."""
    dumps.restore(database)
    return database
