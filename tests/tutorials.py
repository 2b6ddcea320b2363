"""Run the commands of a page of the manual."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.studies import ENVIRONMENT

ROOT = Path(__file__).resolve().parents[1]


def shell_blocks(page):
    return re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def run_script(script, folder):
    """Returns what it printed."""
    variables = ENVIRONMENT | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{ENVIRONMENT['PATH']}",
        "PYTHONPATH": str(ROOT),
    }
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
