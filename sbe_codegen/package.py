"""Writes a schema's package, and compiles it."""

import importlib.util
import keyword
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from sbe_codegen import ir
from sbe_codegen.emit import package_sources, write_sources
from sbe_codegen.emit.code import BANNER
from sbe_codegen.errors import BuildError

# A package of one of these names would hide what the generated code imports, or could not be cimported.
_TAKEN = {*sys.stdlib_module_names, *keyword.kwlist, "cpython", "cython", "libc", "msgspec", "numpy", "test"}
_TAKEN |= {"cdef", "cimport", "cpdef", "ctypedef", "exec", "include", "print", "DEF", "ELIF", "ELSE", "IF"}
_SETUP = """
import sys
from Cython.Build import cythonize
from setuptools import Extension, setup
name, *flags = sys.argv[1:]
extension = Extension(f"{name}._codec", [f"{name}/_codec.pyx"], extra_compile_args=flags)
setup(ext_modules=cythonize([extension], quiet=True), packages=[], script_args=["--quiet", "build_ext", "--inplace"])
"""


def package_name(wanted: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_]+", "_", wanted).strip("_")
    return f"sbe_{name}" if not name.isidentifier() or name in _TAKEN else name


def write_package(schema: ir.Schema, folder: Path) -> None:
    marker = folder / "__init__.py"
    if (
        folder.exists()
        and any(folder.iterdir())
        and not (marker.exists() and marker.read_bytes().startswith(BANNER.encode()))
    ):
        raise BuildError(f"{folder} holds files that were not generated; choose another folder or --name")
    if write_sources(package_sources(schema), folder):
        # An old build would read the old layout.
        for stale in folder.glob("_codec.*so"):
            stale.unlink()


def build_package(folder: Path) -> None:
    if not all(map(importlib.util.find_spec, ("Cython", "setuptools"))):
        raise BuildError("--build needs Cython and setuptools: pip install cython setuptools")
    # Most of the time goes to Python's own API, so optimising harder only slows the build.
    flags = ["-g0", "-w", *([] if "CFLAGS" in os.environ else ["-O1"])]
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, folder.name)
        write_sources({"__init__.py": "", "_codec.pyx": (folder / "_codec.pyx").read_text("utf-8")}, copy)
        command = [sys.executable, "-P", "-c", _SETUP, folder.name, *flags]
        result = subprocess.run(command, cwd=scratch, capture_output=True, text=True, errors="replace", check=False)
        if result.returncode:
            last_lines = "\n".join((result.stdout + result.stderr).strip().splitlines()[-20:])
            raise BuildError(f"could not compile {folder}; it needs a C compiler and Python's headers:\n{last_lines}")
        for built in copy.glob("_codec.*so"):
            # Replaced, not overwritten: a running program may have the old one mapped.
            shutil.copy(built, partial := folder / f".{built.name}")
            partial.replace(folder / built.name)
