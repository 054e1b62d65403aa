"""A status or statistic says whether it is current, and comes back from the loops."""

import pytest

from feedhandler import Statistic
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import HEARTBEAT, book, definition, event, limits, new, snapshot, status
from tests.support.script import B, Script

GROUP = {"SecurityGroup": "G"}


def opened():
    script = Script()
    script.send(definition(1, **GROUP), book(new(1, 1, 100)), status("ReadyToTrade", group="G"))
    script.send(event(50, [{"SecurityID": 1, "RptSeq": 2, "HighLimitPrice": 200}]))
    return script


def seen(script, security_id=1):
    found = script.handler.book(security_id)
    return str(found.trading_status), found.status_is_current, found.statistics_are_current


def halted_in_a_gap():
    script = opened()
    script.lost = script.lose(status("TradingHalt", group="G"))
    return script


def test_a_book_that_heals_by_its_rpt_seq_does_not_vouch_for_its_status():
    script = halted_in_a_gap()
    script.rule_out_reset()
    script.send(book(new(1, 3, 99, level=2)))
    assert (script.standing(1), seen(script)) == ("Normal rpt_seq_continues", ("open", False, False))
    for kind in ("book", "bbo", "state", "status"):
        flags = script.emitted(kind, "status_is_current", "statistics_are_current", security_id=1)
        assert (flags[-1], (True, True) in flags) == ((False, False), True)


def test_the_lost_packet_restores_both():
    script = halted_in_a_gap()
    script.deliver(script.lost, B)
    assert seen(script) == ("halt", True, True)


@pytest.mark.parametrize(("back", "expected"), [(0, ("halt", True, True)), (1, ("open", False, False))])
def test_a_snapshot_restores_both_unless_it_may_hold_only_part_of_the_lost_packet(back, expected):
    script = halted_in_a_gap()
    script.loop(1, snapshot(1, 2, script.seq - back, [100], MDSecurityTradingStatus="TradingHalt"))
    assert seen(script) == expected


def test_a_status_message_restores_the_status_alone():
    script = halted_in_a_gap()
    script.send(status("PreOpen", group="G"))
    assert seen(script) == ("pre_open", True, False)


def test_only_a_definition_loop_begun_after_the_gap_restores_the_status():
    def listed(security_id, trading_status):
        return definition(security_id, loop_size=2, MDSecurityTradingStatus=trading_status, **GROUP)

    script = opened()
    script.define_by_loop(listed(2, "ReadyToTrade"))
    script.lose(status("TradingHalt", group="G"))
    script.loop(2, listed(1, "ReadyToTrade"), kind=FeedKind.DEFINITION)
    assert (seen(script)[1], script.handler.engine.needs(0)[1]) == (False, True)
    script.define_by_loop(listed(2, "TradingHalt"), listed(1, "TradingHalt"))
    assert (seen(script)[:2], script.handler.engine.needs(0)[1]) == (("halt", True), False)


@pytest.mark.parametrize(("limit", "is_current"), [(300, True), (None, False)])
def test_an_instrument_with_no_book_takes_its_limits_from_the_definition_loop(limit, is_current):
    script = Script.opened(1, 2)
    script.send(event(50, [{"SecurityID": 1, "RptSeq": 1, "HighLimitPrice": 200}]))
    script.lose(limits(1, 2))
    script.loop(1, snapshot(2, 1, script.seq, [100]))
    script.define_by_loop(definition(1, loop_size=1, HighLimitPrice=limit))
    high_limit = script.handler.book(1).statistics[Statistic.HIGH_LIMIT].price // 10**9
    assert (seen(script)[2], high_limit) == (is_current, limit or 200)


def test_a_groups_status_from_before_a_gap_is_not_inherited_until_the_gap_is_filled():
    script = opened()
    lost = script.lose(HEARTBEAT)
    script.send(definition(2, **GROUP))
    assert seen(script, 2)[:2] == ("not_given", False)
    script.deliver(lost, B)
    assert seen(script, 2)[:2] == ("open", True)


def test_a_message_to_a_group_casts_doubt_on_an_instrument_of_no_known_group():
    script = Script()
    script.send(book(new(1, 1, 100)), status("ReadyToTrade", security_id=1))
    assert seen(script)[:2] == ("open", True)
    script.send(status("TradingHalt", group="G"))
    assert seen(script)[:2] == ("open", False)
    script.define_by_loop(definition(1, loop_size=1, **GROUP))
    assert seen(script)[:2] == ("halt", True)


def test_a_silence_withdraws_both_until_the_next_packet():
    script = Script.opened(1, silent_channel_s=1)
    script.wait(1001)
    assert seen(script)[1:] == (False, False)
    script.send(HEARTBEAT)
    assert seen(script)[1:] == (True, True)
