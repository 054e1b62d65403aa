import pytest

from feedhandler.mdp.feeds import ChannelConfig, FeedKind
from tests.support.messages import HEARTBEAT, IMPLIED_BID, book, definition, delete, new, snapshot
from tests.support.script import CHANNEL, Script


def undefined_with_three_levels():
    script = Script.joined()
    script.send_and_wait(HEARTBEAT)
    script.loop(1, snapshot(1, 5, 101, [103, 102, 101]))
    return script


def define_by_loop(script, depth, **kwargs):
    script.loop(1, definition(1, depth, loop_size=1, **kwargs), kind=FeedKind.DEFINITION)


@pytest.mark.parametrize("depth", [1, 3, 5, 10])
def test_a_row_pushed_past_the_depth_is_discarded(depth):
    script = Script.opened(1, depth=depth)
    script.send(book(*(new(1, n, 100 + n) for n in range(1, 13))))
    script.send(book(delete(1, 13, 112)))
    assert script.prices(1) == list(range(111, 112 - depth, -1))


def test_without_a_definition_a_book_is_normal_while_depth_cannot_matter():
    script = undefined_with_three_levels()
    script.send(book(delete(1, 6, 103), new(1, 7, 104)))
    assert (script.standing(1), script.prices(1)) == ("Normal snapshot", [104, 102, 101])


@pytest.mark.parametrize(("depth", "prices"), [(3, [103, 102]), (5, [103, 102, 101]), (10, [103, 102, 101])])
def test_a_push_past_the_known_depth_waits_for_the_definition(depth, prices):
    script = undefined_with_three_levels()
    script.send(book(new(1, 6, 104)))
    script.send(book(delete(1, 7, 104)))
    assert script.standing(1) == "InRecovery depth_unknown"
    define_by_loop(script, depth)
    assert (script.standing(1), script.prices(1)) == ("Normal depth_known", prices)
    assert script.emitted("book", "rpt_seq") == [5, 7]


def test_a_deeper_level_named_by_the_exchange_proves_the_depth():
    script = undefined_with_three_levels()
    script.send(book(new(1, 6, 104)))
    script.send(book(new(1, 7, 100, level=5)))
    assert (script.standing(1), script.prices(1)) == ("Normal depth_known", [104, 103, 102, 101, 100])


def without_definition_feed():
    feeds = tuple(feed for feed in CHANNEL.feeds if feed.kind != FeedKind.DEFINITION)
    return Script(config=ChannelConfig(CHANNEL.id, CHANNEL.label, feeds))


def test_packet_one_after_a_reset_does_not_excuse_a_missing_definition():
    script = Script()
    script.send(book(*(new(1, n, 100 + n) for n in range(1, 5)), delete(1, 5, 104)))
    assert script.standing(1) == "InRecovery depth_unknown"
    define_by_loop(script, 3)
    assert (script.standing(1), script.prices(1)) == ("Normal depth_known", [103, 102])


def test_a_channel_heard_from_packet_one_with_no_source_of_definitions_is_full_depth():
    script = without_definition_feed()
    script.send(book(*(new(1, n, 100 + n) for n in range(1, 13))))
    assert (script.standing(1), script.prices(1)) == ("Normal start", list(range(112, 102, -1)))


def test_that_assumption_is_withdrawn_by_a_shallower_definition():
    script = without_definition_feed()
    script.send(book(*(new(1, n, 100 + n) for n in range(1, 5)), delete(1, 5, 104)))
    script.send(definition(1, 3))
    assert script.standing(1) == "InRecovery depth_changed"


def test_a_shallower_redefinition_trims_the_book():
    script = Script.opened(1)
    script.send(book(*(new(1, n, 100 + n) for n in range(1, 6))))
    script.send(definition(1, 3, updated=2))
    assert script.emitted("book", "bids")[-1] == [[price, 1, 1] for price in ("105", "104", "103")]


@pytest.mark.parametrize(("levels", "standing"), [(2, "Normal start"), (3, "InRecovery depth_changed")])
def test_a_deeper_redefinition_flags_a_book_that_may_hide_rows(levels, standing):
    script = Script.opened(1, depth=3)
    script.send(book(*(new(1, n, 100 + n) for n in range(1, levels + 1))))
    script.send(definition(1, 10, updated=2))
    assert script.standing(1) == standing


def test_an_older_definition_from_the_loop_is_ignored():
    script = Script.opened(1)
    script.send(definition(1, symbol="NEW", updated=5))
    define_by_loop(script, 3, symbol="OLD", updated=4)
    assert script.emitted("definition", "symbol", "depth") == [("NEW", 10)]


def test_an_implied_book_that_the_definition_left_out_is_kept():
    script = Script.opened(1)
    script.send(book(*(new(1, n, 100 + n, side=IMPLIED_BID) for n in range(1, 4))))
    assert (script.standing(1), script.prices(1, "implied_bids")) == ("Normal start", [103, 102])


def test_a_row_pushed_before_a_gap_and_further_after_it_is_dropped_once_the_depth_is_known():
    script = undefined_with_three_levels()
    script.send(book(new(1, script.handler.book(1).rpt_seq + 1, 200)))
    script.lose(HEARTBEAT)
    script.rule_out_reset()
    rpt_seq = script.handler.book(1).rpt_seq
    script.send(book(new(1, rpt_seq + 1, 201), delete(1, rpt_seq + 2, 201)))
    define_by_loop(script, 4)
    assert (script.standing(1), len(script.prices(1))) == ("Normal depth_known", 3)
