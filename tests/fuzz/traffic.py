"""A fuzzer's bytes as traffic on the simulated channel, and mutations that keep to whole packets."""

import struct

from feedhandler.feed.controls import CONTROL, replay_feed
from tests.support.script import CHANNEL, ENDPOINTS

DESTINATIONS = [*ENDPOINTS.values(), replay_feed(CHANNEL.id).endpoint, CONTROL]
# An index into DESTINATIONS, the time since the last packet, and the payload's length.
PREFIX = struct.Struct("<BBH")
TICK_NS = 250_000


def split(data):
    """Returns a byte of options, and (destination, delay, payload) for each packet."""
    packets, at = [], 1
    while at + PREFIX.size <= len(data):
        destination, delay, length = PREFIX.unpack_from(data, at)
        at += PREFIX.size + length
        packets.append((destination % len(DESTINATIONS), delay, data[at - length : at]))
    return data[0] if data else 0, packets


def join(options, packets):
    return bytes([options]) + b"".join(PREFIX.pack(*place, len(payload)) + payload for *place, payload in packets)


def packets_of(datagrams):
    times = [each[0] // TICK_NS for each in datagrams]
    delays = [min(later - earlier, 255) for earlier, later in zip([times[0], *times], times, strict=False)]
    return [(DESTINATIONS.index(each[1:3]), delay, each[3]) for each, delay in zip(datagrams, delays, strict=True)]


def datagrams_of(packets):
    time = 10**18
    return [(time := time + delay * TICK_NS, *DESTINATIONS[index], payload) for index, delay, payload in packets]


def mutate(data, rng, mutate_bytes):
    """Left to itself a fuzzer mostly breaks the framing, and then tests only the first check."""
    options, packets = split(data)
    if not packets:
        return mutate_bytes(data, len(data) + 64)
    index, other = rng.randrange(len(packets)), rng.randrange(len(packets))
    destination, delay, payload = packets[index]
    match rng.randrange(12):
        case 0:
            options = rng.randrange(256)
        case 1:
            del packets[index : index + rng.choice([1, 2, 8, 40])]
        case 2:
            packets.insert(other, packets[index] if rng.random() < 0.5 else packets.pop(index))
        case 3:
            packets[index] = rng.choice([destination, rng.randrange(len(DESTINATIONS))]), rng.randrange(256), payload
        case 4:
            # One packet's header on another's messages.
            packets[index] = destination, delay, payload[:12] + packets[other][2][12:]
        case 5:
            packets[index] = destination, delay, mutate_bytes(payload, 2048)
        case _:
            start = rng.randrange(len(payload) + 1)
            part = payload[start : start + rng.choice([1, 4, 8, 32])]
            changed = part and mutate_bytes(part, len(part))
            changed = payload[:start] + changed + payload[start + len(changed) :]
            packets = [(*place, changed if each == payload else each) for *place, each in packets]
    return join(options, packets)
