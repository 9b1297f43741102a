import sys
from pathlib import Path

import pytest

from newsvar.algebra.solvers.registry import load_solvers

REAL = {name: load_solvers()[name].routes[0].locate() for name in ("couenne", "bonmin")}


@pytest.fixture
def install(folder, monkeypatch):
    """Puts a shell script where `idaes get-extensions` puts its programs."""
    monkeypatch.setenv("IDAES_DATA", str(folder / "idaes"))
    (folder / "idaes" / "bin").mkdir(parents=True)

    def install(name, script):
        path = folder / "idaes" / "bin" / name
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        return path

    return install


@pytest.fixture
def executables(install):
    """Couenne and Bonmin: the real ones where they are installed, and stand-ins elsewhere."""
    for name, real in REAL.items():
        program = f'"{real}"' if real else f'"{sys.executable}" -P "{Path(__file__).with_name("stand_in.py")}" {name}'
        install(name, f'echo $$ "$PWD" > "$0.tmp"; mv "$0.tmp" "$0.ran"; exec {program} "$@"')
