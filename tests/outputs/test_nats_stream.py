"""Whatever NATS loses, a subscriber gives each round whole and in order, or says that it is lost."""

import random

import pytest

from feedhandler import Reason
from feedhandler.outputs.frames.transport import Lost
from feedhandler.outputs.nats.stream import Stream
from feedhandler.outputs.nats.wire import Head

KEYS = [(0, 1), (2, 1), (0, 2)]


@pytest.mark.parametrize("seed", range(30))
def test_no_round_is_skipped_unannounced(seed):
    rng, stream, given = random.Random(seed), Stream(5, lambda key: key[1] == 1), []
    for number in range(1, 200):
        now, head, loss = number / 10, Head(7, number), 0.03 * (number < 180)
        messages = [*KEYS[:2], None]
        for key in rng.sample(messages, 3):
            if rng.random() >= loss:
                stream.on_records(head, b"%d" % number, now) if key else stream.on_marker(head, KEYS, now)
                given += stream.ready(now)
        given += stream.check(now)
        if stream.needs_books and (rng.random() < 0.5 or not loss):
            assert stream.on_books(Head(7, number, 1), b"stale", stream.need - 1) is None
            assert stream.on_books(Head(7, number, 0, 0), b"bo", stream.need) is None
            assert stream.on_books(Head(7, number, 1, 1), b"oks", stream.need) == b"books"
            given.append(number)
    position = 0
    for arrival in given:
        if isinstance(arrival, list):
            assert arrival == [b"%d" % (position := position + 1)] * 2
        else:
            position = None if isinstance(arrival, Lost) else arrival
    assert position == 199
    assert any(isinstance(arrival, Lost) for arrival in given)


def test_a_second_publisher_is_a_standby_until_the_first_goes_quiet():
    stream = Stream(5, bool)
    stream.on_marker(Head(1, 1), [], 0)
    stream.on_marker(Head(2, 50), [], 1)
    assert (list(stream.check(1)), stream.epoch) == ([], 1)
    assert list(stream.check(3)) == [Lost(Reason.DISCONNECTED, 5)]
    stream.on_marker(Head(2, 51), [], 3)
    assert (stream.epoch, stream.needs_books) == (2, True)
