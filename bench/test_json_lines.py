"""From record batches to JSON Lines, against msgspec encoding the same records from ready objects."""

from functools import cache

import msgspec
import pytest

import feedhandler
from bench.measuring import best_times, timed
from feedhandler.outputs.text._jsonl import to_json_lines


@cache
def struct_with(fields):
    return msgspec.defstruct("Record", fields, gc=False)


@pytest.mark.parametrize("kinds", ["book", "bbo,trade,order"])
def test_against_msgspec(table, clean_capture, kinds):
    batches, encode = list(feedhandler.replay(clean_capture, kinds=kinds)), msgspec.json.Encoder().encode_lines
    texts = [to_json_lines(batch) for batch in batches]
    ready = [[struct_with(tuple(each))(**each) for each in msgspec.json.Decoder().decode_lines(text)] for text in texts]
    assert list(map(encode, ready)) == texts

    def each_of(write, items):
        return timed(lambda: [len(write(item)) for item in items])

    count = sum(map(len, batches))
    ours, theirs = (each / count for each in best_times(100, each_of(to_json_lines, batches), each_of(encode, ready)))
    table.cost(f"JSON Lines, per record of `{kinds}`", ours, "msgspec", theirs, at_most=1)
