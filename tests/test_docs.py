"""The manual's examples run, and its links and lists are whole."""

import re
import shlex

import pytest

from feedhandler import Reason
from feedhandler.feed.handler import COUNTERS
from tests.support.cli import feedhandler
from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)]


@pytest.fixture(autouse=True)
def in_a_copy_of_the_checkout(monkeypatch, tmp_path):
    for name in ("pcaps", "examples", "schemas"):
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("source", blocks("python"), ids=lambda _: "")
def test_python_examples(source, capsys):
    exec(source, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("line", re.findall(r"^feedhandler .*", "".join(blocks("sh")), re.MULTILINE))
def test_command_examples(line, tmp_path):
    before = set(tmp_path.iterdir())
    code, output, errors = feedhandler(*shlex.split(line, comments=True)[1:])
    assert (code, bool(output or set(tmp_path.iterdir()) - before), errors) == (0, True, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        text = (page.parent / target if target else page).read_text(errors="replace")
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(("page", "names"), [("recovery.md", Reason), ("records.md", COUNTERS)])
def test_every_reason_and_counter_is_explained(page, names):
    text = (ROOT / "docs" / page).read_text()
    assert [name for name in names if f"`{name}`" not in text] == []
