"""Checks that ``pip install`` needs no compiler on each platform that the manual names.

    pip install uv && python .ci/wheels.py

uv resolves the requirements for another platform, with that platform's environment markers, which
pip's ``--platform`` does not set. It first chooses versions as a plain install would, and then
each of those must have a wheel. It takes minutes with an empty cache, so CI does not run it.
"""

from __future__ import annotations

import configparser
import os
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = "3.10"
# uv's name for each platform, and the newest Python that it is said to work with.
PLATFORMS = {
    "x86_64-manylinux_2_28": "3.14",
    "aarch64-manylinux_2_28": "3.14",
    "x86_64-pc-windows-msvc": "3.14",
    "aarch64-apple-darwin": "3.14",
    "x86_64-apple-darwin": "3.13",
}
OLDEST_MACOS = "13.0"
PURE_PYTHON = ("docopt", "srt")  # They have no wheel, and need no compiler.


def resolve(
    requirements: str, platform: str, python: str, *options: str
) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", "--no-header"]
    command += ["--no-annotate", "--python-platform", platform, "--python-version", python]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    return subprocess.run(
        [*command, *options], input=requirements, env=environment, capture_output=True, text=True
    )


def faults(requirements: str, platform: str, python: str) -> str:
    """Why a plain install would fail or compile, or nothing."""
    chosen = resolve(requirements, platform, python)
    if chosen.returncode:
        return chosen.stderr
    wheels_only = ["--only-binary=:all:", *(f"--no-binary={name}" for name in PURE_PYTHON)]
    built = resolve(chosen.stdout, platform, python, *wheels_only)
    return built.stderr if built.returncode else ""


def main() -> int:
    config = configparser.ConfigParser(interpolation=None)
    config.read(Path(__file__).resolve().parents[1] / "setup.cfg")
    requirements = config["options"]["install_requires"] + config["options.extras_require"]["audio"]
    failed = False
    for platform, newest in PLATFORMS.items():
        for python in (OLDEST_PYTHON, newest):
            found = faults(requirements, platform, python)
            print(f"{platform}, Python {python}: {found or 'wheels'}", flush=True)
            failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
