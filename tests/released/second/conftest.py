import shutil

import pytest

from tests.released import dumps
from tests.released.surface import SECOND


@pytest.fixture
def group(tmp_path):
    shutil.copytree(SECOND.group, tmp_path, dirs_exist_ok=True)


@pytest.fixture
def restored(database, group, monkeypatch):
    monkeypatch.setenv("IRM_USER", "clerk")
    dumps.restore(database, SECOND)
    return database
