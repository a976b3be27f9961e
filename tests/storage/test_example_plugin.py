import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
PLUGIN = PROJECT / "docs" / "example-plugin"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock, which it uses")
def test_the_example_installs_and_passes_the_suite(tmp_path):
    source = shutil.copytree(PLUGIN, tmp_path / "source")
    site = tmp_path / "site"
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", *offline]
    subprocess.run([*pip, "--target", site, source], check=True)
    # Away from the source, so that only the installed copy can be imported.
    shutil.copy(source / "test_onefile.py", tmp_path)
    path = os.pathsep.join([str(site), str(PROJECT)])

    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", f"--basetemp={tmp_path / 'run'}", "test_onefile.py"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": path, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )

    assert result.returncode == 0, result.stdout
    assert " passed" in result.stdout
    assert "skipped" not in result.stdout
