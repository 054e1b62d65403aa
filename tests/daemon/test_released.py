"""What a released daemon served over HTTP is still served."""

import json
import re

import pytest

from tests.support.daemon import Daemon, wait_until
from tests.support.messages import book, definition, new
from tests.support.paths import ROOT

STORED = ROOT / "tests/daemon/stored"


@pytest.fixture
def daemon(tmp_path, channel):
    with Daemon(tmp_path, *channel.flags, "--ring", tmp_path / "ring") as running:
        channel.send(definition(1), book(new(1, 1, 100)))
        wait_until(lambda: running.metric("instruments", state="Normal"))
        yield running


def paths_in(value, prefix=""):
    if isinstance(value, dict):
        return {path for name, inner in value.items() for path in (prefix + name, *paths_in(inner, f"{prefix}{name}."))}
    return {path for inner in value for path in paths_in(inner, prefix)} if isinstance(value, list) else set()


def test_metrics_keep_their_names_and_labels(daemon):
    samples = re.findall(r"^(feedhandler_\w+)(\S*)", daemon.get("/metrics")[1].decode(), re.MULTILINE)
    served = {" ".join([name, *re.findall(r'(\w+)="', labels)]) for name, labels in samples}
    assert set((STORED / "metrics-1.txt").read_text().splitlines()) - served == set()


def test_routes_keep_their_fields(daemon):
    assert [daemon.get(route)[0] for route in ("/", "/status")] == [200, 200]
    for route, *fields in map(str.split, (STORED / "routes-1.txt").read_text().splitlines()):
        assert set(fields) - paths_in(json.loads(daemon.get(route)[1])) == set()
