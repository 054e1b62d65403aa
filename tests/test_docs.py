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
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.mark.parametrize("source", blocks("python"), ids=lambda _: "")
def test_python_examples(source, capsys):
    exec(source, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("line", re.findall(r"^feedhandler .*", "".join(blocks("sh")), re.MULTILINE))
def test_command_examples(line):
    code, output, errors = feedhandler(*shlex.split(line, comments=True)[1:])
    assert (code, bool(output), errors) == (0, True, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / target if target else page).read_text(), re.MULTILINE)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(("page", "names"), [("recovery.md", Reason), ("records.md", COUNTERS)])
def test_every_reason_and_counter_is_explained(page, names):
    text = (ROOT / "docs" / page).read_text()
    assert [name for name in names if f"`{name}`" not in text] == []
