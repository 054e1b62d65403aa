"""The core's own layers. import-linter cannot see a cimport."""

import re

import pytest

from tests.support.paths import ROOT

FEED = ROOT / "feedhandler/feed"
LAYERS = ["arbitration", "messages", "recovery", "publishing", "state"]
PROOF_IS_SET = re.compile(r"(?:proof\.\w+|\.is_plain|\.is_quoted|instrument\.(?:state|position)) *(?:[|&+-]?=(?!=))")


@pytest.mark.parametrize("layer", LAYERS)
def test_cimports_point_down(layer):
    texts = "".join(path.read_text() for path in (FEED / layer).rglob("*.pxd"))
    used = set(re.findall(r"^from feedhandler\.feed\.(\w+)", texts, re.MULTILINE))
    assert "state" in used
    assert used <= set(LAYERS[LAYERS.index(layer) :])


def test_one_module_decides_what_is_current():
    setters = {path.parent for path in FEED.rglob("*.p[xy][dx]") if PROOF_IS_SET.search(path.read_text())}
    assert setters == {FEED / "recovery/current"}
