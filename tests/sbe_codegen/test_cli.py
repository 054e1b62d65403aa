import os
import subprocess
import sys

import pytest

from sbe_codegen.cli import main
from sbe_codegen.package import package_name
from tests.sbe_codegen.random_schema import RandomSchema
from tests.sbe_codegen.test_parser import NESTED
from tests.support.paths import shared

INVALID = {
    "cyclic-refs-schema.xml": [(15, "'selfReferencingComposite' contains itself")],
    "error-handler-dup-message-schema.xml": [
        (6, "needs a composite 'messageHeader'"),
        (14, "'AnotherMessageWithId1' repeats the id of message 'Message1'"),
    ],
    "error-handler-invalid-composite-offsets-schema.xml": [
        (11, "'schemaId' at offset 1 overlaps"),
        (16, "'numInGroup' at offset 1 overlaps"),
    ],
    "error-handler-message-schema.xml": [
        *((11, f"needs an unsigned member '{name}'") for name in ("blockLength", "templateId", "schemaId", "version")),
        (14, "'invalidGroupSizeEncoding' needs an unsigned member 'blockLength'"),
        (14, "'invalidGroupSizeEncoding' needs an unsigned member 'numInGroup'"),
        (17, "'invalidVarDataEncoding' needs an unsigned member 'length'"),
        (17, "'invalidVarDataEncoding' needs a member 'varData'"),
        (23, "blockLength 2 of message 'Message_1' is shorter"),
        (25, "'mismatched_semanticType' has semanticType 'int'"),
        (34, "'unknown_type' has unknown type 'XXXX'"),
        (37, "'offset_too_small' at offset 1 overlaps"),
        (40, "blockLength 3 of group 'group_1' is shorter"),
        (40, "'group_1' needs a composite 'groupSizeEncoding'"),
        (50, "'has_no_length_field' repeats the id"),
        (53, "'has_invalid_type' repeats the id"),
        (53, "'RawData' is not one"),
        (56, "'field_misordered' follows data"),
    ],
}


@pytest.mark.parametrize("name", INVALID)
def test_check_lists_every_error_and_no_other(name, capsys):
    path = shared(f"sbe-schemas/invalid/{name}")
    assert {each.name for each in path.parent.iterdir()} == set(INVALID)
    assert main([str(path), "--check"]) == 1
    for line, (number, complaint) in zip(capsys.readouterr().err.splitlines()[:-1], INVALID[name], strict=True):
        assert line.startswith(f"{path}:{number}: ")
        assert complaint in line


def test_check_passes_a_good_schema(capsys):
    assert main([str(NESTED), "--check"]) == 0
    assert "no errors" in capsys.readouterr().err


def test_output_is_the_same_every_time(tmp_path):
    schema = RandomSchema(0).write(tmp_path / "x.xml")
    for seed in "12":
        command = [sys.executable, "-m", "sbe_codegen", schema, "-o", tmp_path / seed]
        subprocess.run(command, check=True, env={**os.environ, "PYTHONHASHSEED": seed})
    first, second = ({path.name: path.read_text() for path in (tmp_path / seed / "x").iterdir()} for seed in "12")
    assert first == second != {}
    assert "feedhandler" not in "".join(first.values())


def test_a_folder_of_the_users_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "nested").mkdir()
    (tmp_path / "nested/__init__.py").write_text("mine")
    assert main([str(NESTED), "-o", str(tmp_path)]) == 1
    assert "not generated" in capsys.readouterr().err
    assert (tmp_path / "nested/__init__.py").read_text() == "mine"


def test_a_build_of_another_layout_is_removed(tmp_path):
    stale = tmp_path / "nested/_codec.abi3.so"
    main([str(NESTED), "-o", str(tmp_path)])
    stale.touch()
    main([str(NESTED), "-o", str(tmp_path)])
    assert stale.exists()
    main([str(NESTED.with_name("traps.xml")), "-o", str(tmp_path), "--name", "nested"])
    assert not stale.exists()


def test_a_missing_compiler_is_explained(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("CC", str(tmp_path / "no-compiler"))
    assert main([str(NESTED), "-o", str(tmp_path), "--build"]) == 1
    errors = capsys.readouterr().err
    assert "needs a C compiler" in errors
    assert "Traceback" not in errors


@pytest.mark.parametrize(
    ("package", "name"), [("a.b c", "a_b_c"), ("types", "sbe_types"), ("../1", "sbe_1"), ("", "sbe_")]
)
def test_a_package_name_is_made_importable(package, name):
    assert package_name(package) == name
