"""Set SBE_THOROUGH=1 to compile every reference schema and more random ones, which takes about 15 minutes."""

import os
import random
import subprocess
import sys

import pytest

from sbe_codegen import Interpreter
from sbe_codegen.parser import parse_schema
from tests.sbe_codegen.random_schema import RandomSchema
from tests.sbe_codegen.twin import Twins
from tests.support.paths import SHARED, shared
from tests.support.wire import random_message

THOROUGH = bool(os.environ.get("SBE_THOROUGH"))
REFERENCE = [
    str(path.relative_to(SHARED))
    for folder in ("sbe-schemas/valid", "cme/schemas")
    for path in sorted((SHARED / folder).glob("*.xml"))
]
# Each takes ten seconds to compile, so a few stand for the rest, beside a random one.
FEATURES = "code-generation composite-offsets bigendian group-with-data -v2.xml _v5.xml"
QUICK = [name for name in REFERENCE if any(word in name for word in FEATURES.split())]


def test_no_reference_schema_is_missed():
    shared("sbe-schemas")
    assert (len(REFERENCE), len(QUICK)) == (25, 6)


@pytest.mark.parametrize("name", REFERENCE if THOROUGH else QUICK)
def test_a_reference_schema_compiles_and_round_trips(name, tmp_path_factory):
    twins = Twins(shared(name), tmp_path_factory.mktemp("reference"))
    twins.check_objects(10)
    twins.check_tables(5)
    if THOROUGH:
        twins.check_accessors(10)


@pytest.mark.parametrize("name", REFERENCE)
def test_a_reference_schema_round_trips_in_the_interpreter(name):
    schema, interpreter, rng = parse_schema(shared(name)), Interpreter(shared(name)), random.Random(name)
    for message in schema.messages:
        first = interpreter.decode(random_message(schema, message, schema.version, rng))
        assert repr(interpreter.decode(interpreter.encode(first.name, first.fields)).fields) == repr(first.fields)


@pytest.mark.parametrize("seed", range(16 if THOROUGH else 1))
def test_a_random_schema(seed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("random")
    twins = Twins(RandomSchema(seed).write(folder / "schema.xml"), folder)
    twins.check_objects(60)
    twins.check_tables(20)
    twins.check_accessors(60)
    command = [sys.executable, "-m", "mypy", "--strict", twins.name]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
