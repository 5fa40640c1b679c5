"""Runs one version of the code, and compares what two versions give."""

import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from exdate.local.worker import child_environment

# Add each release's commit here.
RELEASES = ["f8c194e"]


class Version(NamedTuple):
    root: Path

    @property
    def env(self):
        """For a `Stack` or a worker."""
        return {"PYTHONPATH": str(self.root / "stream")}

    def python(self, *arguments, env=None, exits=(0,)):
        done = subprocess.run(
            [sys.executable, "-P", *map(str, arguments)],
            env=child_environment((env or {}) | self.env),
            capture_output=True,
            text=True,
            timeout=180,
        )
        assert done.returncode in exits and "Traceback" not in done.stderr, done.stderr
        return done


TODAY = Version(Path(__file__).parents[2])


def lines(text):
    return [json.loads(line) for line in text.splitlines()]


def losses(released, today, ignoring=(), place=""):
    """What the release gave and today's code does not. An object may gain fields."""
    if isinstance(released, dict) and isinstance(today, dict):
        found = []
        for name, value in released.items():
            if name not in today:
                found.append(f"{place}/{name} is gone")
            elif name not in ignoring:
                found += losses(value, today[name], ignoring, f"{place}/{name}")
        return found
    if isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        pairs = enumerate(zip(released, today, strict=True))
        return [loss for n, pair in pairs for loss in losses(*pair, ignoring, f"{place}/{n}")]
    return [] if released == today else [f"{place} was {released!r} and is {today!r}"]
