import pytest

from feedhandler import InputError
from feedhandler.mdp.config import load_config, select_channels
from feedhandler.mdp.feeds import Endpoint, FeedKind, Line
from tests.support.paths import PCAPS, shared
from tests.support.script import CHANNEL

SAMPLE = (PCAPS / "config.xml").read_text()


def test_the_sample_lists_the_simulators_feeds():
    assert load_config(PCAPS / "config.xml") == {CHANNEL.id: CHANNEL}


@pytest.mark.parametrize(("year", "count"), [(2016, 40), (2023, 39)])
def test_cmes_files(year, count):
    channels = {channel.id: channel for channel in select_channels(shared(f"cme/config/config_{year}.xml"))}
    assert len(channels) == count
    (feed,) = (feed for feed in channels[310].feeds if feed[:2] == (FeedKind.SNAPSHOT, Line.B))
    assert (feed.endpoint, len(feed.sources)) == (Endpoint.of("224.0.32.22", 15310), 2)
    assert {server.port for server in channels[310].replay_servers} == {10000}


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: ("\n\n" + text).encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(">A<", "> a <").replace('"I"', '"i"').encode(),
    ],
    ids=["bom", "utf-16", "utf-16 without a mark", "blank lines", "crlf", "case and spaces"],
)
def test_it_reads_as_editors_save_it(tmp_path, save):
    (tmp_path / "config.xml").write_bytes(save(SAMPLE))
    assert load_config(tmp_path / "config.xml") == {CHANNEL.id: CHANNEL}


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("239.255.0.1<", "239.255.0<", ":5: '239.255.0' is not an IPv4 address"),
        (">14900<", ">149000<", ":5: port must be a number from 1 to 65535"),
        (">A<", ">C<", ":5: <feed> must be A or B"),
        ("<port>14900</port>", "", ":5: the connection has no <port>"),
        ('id="900"', 'id="ES"', ":3: channel id must be a number"),
        ("239.255.0.2<", "239.255.0.1<", "239.255.0.1:14900 is listed twice"),
        ("</channel>", "", "not well-formed XML"),
        ("channel", "kanal", "lists no <channel>"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, complaint):
    (tmp_path / "config.xml").write_text(SAMPLE.replace(old, new))
    with pytest.raises(InputError, match=complaint):
        select_channels(tmp_path / "config.xml")
