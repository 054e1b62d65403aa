"""The book actions and consolidation against their plain twins, on whole and partly known books."""

import random

import pytest

from feedhandler import consolidate
from feedhandler.mdp._packets import encode_packet
from feedhandler.mdp.feeds import FeedKind
from tests.support.messages import ASK, BID, IMPLIED_ASK, IMPLIED_BID, book, definition, entry, new
from tests.support.script import ENDPOINTS, A, Script, play

SIDES = {BID: "bids", ASK: "asks", IMPLIED_BID: "implied_bids", IMPLIED_ASK: "implied_asks"}
UNKNOWN = None


def apply_plainly(rows, depth, action, level, row):
    """`rows` holds no empty row; UNKNOWN may stand for one."""
    match action:
        case "New":
            rows.insert(level - 1, row)
        case "Change" | "Overlay":
            rows[level - 1 : level] = [row]
        case "Delete":
            del rows[level - 1]
        case "DeleteFrom":
            del rows[:level]
        case "DeleteThru":
            rows.clear()
    del rows[depth:]


def merge_plainly(outright, implied, depth, is_bid):
    sizes = {}
    for price, size in outright + implied:
        sizes[price] = sizes.get(price, 0) + size
    return sorted(sizes.items(), reverse=is_bid)[:depth]


def random_move(rng, rows, depth, is_bid):
    """An action that keeps the true side in order, or None."""
    action = rng.choice(["New"] * 8 + ["Change"] * 3 + ["Delete"] * 2 + ["Overlay"] * 2 + ["DeleteFrom", "DeleteThru"])
    size = rng.randint(1, 99)
    if action in ("New", "Overlay"):
        price = rng.randint(-20, 20)
        level = 1 + sum(other > price if is_bid else other < price for other, _ in rows)
        return (action, level, (price, size)) if price not in dict(rows) and level <= depth else None
    if not rows:
        return None
    level = rng.randint(1, len(rows))
    return action, level, (rows[level - 1][0], size)


@pytest.mark.parametrize("joins_late", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_its_plain_twin(seed, joins_late):
    rng = random.Random(seed)
    depth = rng.choice([1, 3, 5, 10])
    implied_depth, is_inverted = 2 + seed % 2, seed % 3 == 0
    depths = {side: depth if side in (BID, ASK) else implied_depth for side in SIDES}
    true = {side: [] for side in SIDES}
    script, attributes = Script.joined() if joins_late else Script(), [{"InstAttribValue": ["InvertedBook"]}]
    terms = definition(
        1, depth, implied_depth, NoInstAttrib=attributes * is_inverted, loop_size=int(joins_late) or None
    )
    (script.define_by_loop if joins_late else script.send)(terms)
    seen = {side: [UNKNOWN] * depths[side] if joins_late else [] for side in SIDES}
    rpt_seq = 0
    for _ in range(250):
        side = rng.choice(list(SIDES))
        if not (move := random_move(rng, true[side], depths[side], ("Bid" in side) != is_inverted)):
            continue
        action, level, row = move
        rpt_seq += 1
        apply_plainly(true[side], depths[side], action, level, row)
        if joins_late and rpt_seq < 40:
            continue
        apply_plainly(seen[side], depths[side], action, level, row)
        script.send_and_wait(book(entry(action, 1, rpt_seq, *row, level=level, side=side)))
        assert {side: script.levels(1, name) for side, name in SIDES.items()} == seen
        for outright, implied in ((BID, IMPLIED_BID), (ASK, IMPLIED_ASK)):
            merged = script.levels(1, f"consolidated_{SIDES[outright]}")
            expected = merge_plainly(true[outright], true[implied], depth, (outright == BID) != is_inverted)
            known = merged[: merged.index(UNKNOWN)] if UNKNOWN in merged else merged
            assert known == (expected[: len(known)] if UNKNOWN in seen[outright] + seen[implied] else expected)
    assert script.count("book_faults") == 0


def test_consolidating_an_array_of_records():
    script = Script.opened(1, implied=2)
    outright = [new(1, 1, "9427", 500), new(1, 2, "9426.5", 750, level=2)]
    implied = [new(1, 3, "9427.5", 100, side=IMPLIED_BID), new(1, 4, "9427", 200, level=2, side=IMPLIED_BID)]
    packet = encode_packet(2, script.time, [book(*outright), book(*implied)])
    (batch,) = play(script.handler, [(script.time, *ENDPOINTS[FeedKind.INCREMENTAL, A], packet)])
    merged = consolidate(batch.books)
    assert merged["bids"]["size"][:, :4].tolist() == [[500, 750, 0, 0], [100, 700, 750, 0]]
    assert merged["bids"]["price"][1, :3].tolist() == [9427_500_000_000, 9427_000_000_000, 9426_500_000_000]
    assert consolidate(batch.books[::-1])[0] == consolidate(batch.books[1]) == merged[1]
    with pytest.raises(TypeError, match="book records"):
        consolidate(batch.bbos)
