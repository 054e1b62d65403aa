"""Compiles SBE schemas as a user would."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

# Quick to compile, since no test times it.
UNOPTIMISED = {**os.environ, "CFLAGS": "-O0 -w"}


def imported(folder, name):
    sys.path.insert(0, str(folder))
    try:
        importlib.invalidate_caches()
        return importlib.import_module(name)
    finally:
        sys.path.remove(str(folder))


def compiled_package(schema, folder, name, environment=UNOPTIMISED):
    command = [sys.executable, "-m", "sbe_codegen", schema, "-o", folder, "--build", "--name", name]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr, result.stdout) == (0, "", f"{Path(folder, name)}\n")
    return imported(folder, name)


def compiled_module(source, folder, name, *include_folders):
    (folder / f"{name}.pyx").write_text(source)
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i3q", f"{name}.pyx"]
    environment = {**UNOPTIMISED, "PYTHONPATH": os.pathsep.join(map(str, (folder, *include_folders)))}
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return imported(folder, name)
