"""The programs that were written against each release still run, and have not been edited."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parents[2].glob("released/*/SHA256SUMS"))


def test_nothing_frozen_has_changed():
    assert RELEASES
    for release in RELEASES:
        for line in (release / "SHA256SUMS").read_text().splitlines():
            digest, name = line.split(maxsplit=1)
            assert hashlib.sha256((release / name).read_bytes()).hexdigest() == digest, name


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_shell_script_runs(release, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = ["bash", release / "command.sh"]
    assert subprocess.run(script, cwd=tmp_path, env={**os.environ, "PATH": path}).returncode == 0
