import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the installed command in a folder that holds t.nbt, and returns its JSON."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        program = Path(sys.executable).with_name("nandbed")
        done = subprocess.run([program, *line.split(), *more], check=True, capture_output=True)
        return json.loads(done.stdout) if "--json -" in line else done.stdout.decode()

    run("trace generate zipf --requests 20000 --pages 2000 --writes 0.4 --seed 1 -o t.nbt")
    return run
