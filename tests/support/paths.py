"""Where the project's files and the shared reference material are."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PCAPS = ROOT / "pcaps"
SCHEMA = ROOT / "schemas" / "mdp3.xml"
SHARED = ROOT.parent / "shared"


def skip_outside_ci(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI may not skip this: {reason}")
    pytest.skip(reason)


def shared(relative):
    path = SHARED / relative
    if not path.exists():
        skip_outside_ci(f"needs ../shared/{relative}, reference material that is not part of the project")
    return path


def tool(name):
    if not (path := shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin")):
        skip_outside_ci(f"needs {name}")
    return path
