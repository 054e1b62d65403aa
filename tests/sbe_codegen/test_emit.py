import importlib.util
import os
import random
import subprocess
import sys

import pytest

from sbe_codegen.emit import write_modules
from sbe_codegen.parser import parse_schema
from sbe_codegen.views import Views
from tests.sbe_codegen.test_parser import NESTED
from tests.support.interpreter import Interpreter, compare_with_twin

SCHEMA = parse_schema(NESTED)


@pytest.fixture(scope="module")
def codec(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nested")
    source = write_modules(SCHEMA, Views(), folder, "nested")
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i3q", source.name]
    subprocess.run(command, cwd=folder, check=True, env={**os.environ, "CFLAGS": "-O0 -w"})
    spec = importlib.util.spec_from_file_location(source.stem, next(folder.glob("*.so")))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_a_known_message_encodes_byte_for_byte(codec):
    point = {"x": -2, "colour": "Red"}
    shape = {"Sides": [1, 2, 3], "Corners": [{"At": point}], "Label": b"hi"}
    fields = {"Origin": point, "Scale": None, "Ink": "Red", "Style": ["High"], "Shapes": [shape]}
    body = bytes.fromhex(
        "fffe000052 8000000000000000 8000 100001 000000010000000200000003 00000000 050001 fffe000052 00026869"
    )
    assert codec.encode_body(1, 1, fields) == body
    assert codec.decode_body(1, 15, 1, body) == {**fields, "Layers": [], "Note": None}


@pytest.mark.parametrize("version", [0, 1, 2, 3])
def test_generated_code_agrees_with_the_interpreter(codec, version):
    rng = random.Random(version)
    for _ in range(100):
        compare_with_twin(codec, Interpreter(SCHEMA), SCHEMA.messages[0], version, rng)


def test_output_is_the_same_every_time(tmp_path):
    script = (
        "import sys; from pathlib import Path; from sbe_codegen import emit, parser, views;"
        "emit.write_modules(parser.parse_schema(Path(sys.argv[1])), views.Views(), Path(sys.argv[2]), 'x')"
    )
    for seed in "12":
        command = [sys.executable, "-c", script, NESTED, tmp_path / seed]
        subprocess.run(command, check=True, env={**os.environ, "PYTHONHASHSEED": seed})
    first, second = ({path.name: path.read_text() for path in (tmp_path / seed).iterdir()} for seed in "12")
    assert first == second != {}
