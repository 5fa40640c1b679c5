import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest

from tests.release.tools import RELEASES, TODAY, Version


@pytest.fixture(scope="package", params=RELEASES)
def release(request, tmp_path_factory):
    command = ["git", "-C", TODAY.root, "archive", request.param, "stream", "schemas"]
    done = subprocess.run(command, capture_output=True)
    if done.returncode:
        # A build that skipped these tests must not pass.
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"this clone lacks the release {request.param}: run `git fetch --unshallow`")
    root = Path(tmp_path_factory.mktemp(request.param))
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(root, filter="data")
    version = Version(root)
    loaded = version.python("-c", "import exdate; print(exdate.__file__)").stdout
    assert Path(loaded.strip()).is_relative_to(root), "today's code would be compared with itself"
    return version
