"""Run every check on the project: style, types, layers and tests."""

import subprocess
import sys
import sysconfig
from pathlib import Path

CHECKS = [
    ["ruff", "check", "."],
    ["ruff", "format", "--check", "."],
    ["mypy"],
    ["lint-imports"],
    ["pytest", "-q", "-n", "auto", "--dist", "loadgroup"],
]

if __name__ == "__main__":
    scripts, root = Path(sysconfig.get_path("scripts")), Path(__file__).parents[1]
    for tool, *arguments in CHECKS:
        if status := subprocess.call([scripts / tool, *arguments], cwd=root):
            sys.exit(status)
