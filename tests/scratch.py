"""A fixture that keeps a folder's tests from waiting for the disk.

Only a loss of power could show whether a sync reached the disk, and these tests make many
thousands. So they keep their files in memory, where the system has room for that.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

_MEMORY = "/dev/shm"
_ROOM = 2 << 30
# These hold the backends to their contract on a real disk, and kill writers during its syncs.
_ON_DISK = "test_conformance.py", "test_crash.py"


@pytest.fixture(autouse=True)
def tmp_path(tmp_path, request):
    """Takes the place of pytest's, and of the directory that `tempfile` uses."""
    has_memory = sys.platform == "linux" and os.access(_MEMORY, os.W_OK)
    has_room = has_memory and shutil.disk_usage(_MEMORY).free > _ROOM
    if request.path.name in _ON_DISK or not has_room:
        yield tmp_path
        return
    with (
        tempfile.TemporaryDirectory(prefix="edlsh-", dir=_MEMORY) as directory,
        pytest.MonkeyPatch.context() as patch,
    ):
        # Some tests become another user, who must reach what they make with `tempfile`.
        os.chmod(directory, 0o711)
        patch.setattr(tempfile, "tempdir", directory)
        path = Path(directory, "scratch").resolve()
        path.mkdir(0o700)
        yield path
