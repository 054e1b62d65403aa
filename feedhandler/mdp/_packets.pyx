"""Whole packets to and from Python objects, for `decode`, the simulator and tests. The core does not use this."""

from libc.stdint cimport UINT16_MAX, uint8_t, uint16_t, uint32_t, uint64_t

cimport mdp3_wire as wire
from feedhandler.mdp.packet cimport MESSAGE_PREFIX_SIZE, Packet, first_message, has_known_message, open_packet
from feedhandler.mdp.packet cimport packet_end, read_message

from feedhandler.mdp._messages import TEMPLATES, decode_body, encode_body

PACKET_HEADER_SIZE = wire.packetHeader_SIZE
SCHEMA_VERSION = wire.SCHEMA_VERSION


def is_mdp(bytes payload not None):
    cdef Packet packet
    return open_packet(&packet, payload, len(payload)) and has_known_message(&packet)


def identify_packet(bytes payload not None):
    """Returns (packet number, the name of its first message or None)."""
    cdef Packet packet
    cdef wire.Message message
    if not open_packet(&packet, payload, len(payload)):
        raise ValueError("malformed packet")
    read_message(&message, first_message(&packet))
    return packet.seq, TEMPLATES.get(message.template_id, [None])[0]


def decode_packet(bytes payload not None):
    """Returns (packet number, sending time, messages). A message of an unknown template has no name or fields."""
    cdef Packet packet
    cdef wire.Message message
    cdef wire.messageHeader header
    if not open_packet(&packet, payload, len(payload)):
        raise ValueError("malformed packet")
    cdef const uint8_t* at = first_message(&packet)
    messages = []
    while at != packet_end(&packet):
        wire.read_messageHeader(&header, at + wire.messageFrame_SIZE)
        at = read_message(&message, at)
        name = fields = None
        if wire.is_known_template(message.template_id):
            name = TEMPLATES[message.template_id][0]
            body = (<const char*>message.body)[:message.end - message.body]
            fields = decode_body(message.template_id, message.block_length, message.version, body)
        messages.append({
            "schema_id": header.schemaId,
            "version": header.version,
            "template_id": header.templateId,
            "name": name,
            "fields": fields,
        })
    return packet.seq, packet.sending_time, messages


def encode_message(uint16_t template_id, dict fields not None, uint16_t version=wire.SCHEMA_VERSION):
    cdef uint8_t prefix[MESSAGE_PREFIX_SIZE]
    cdef bytes body = encode_body(template_id, version, fields)
    cdef Py_ssize_t size = MESSAGE_PREFIX_SIZE + len(body)
    if size > UINT16_MAX:
        raise ValueError(f"a message of {size} bytes is too long")
    cdef wire.messageFrame frame = wire.messageFrame(size)
    cdef wire.messageHeader header = wire.messageHeader(TEMPLATES[template_id][1], template_id, wire.SCHEMA_ID, version)
    wire.write_messageFrame(prefix, &frame)
    wire.write_messageHeader(&prefix[<int>wire.messageFrame_SIZE], &header)
    return (<char*>prefix)[:MESSAGE_PREFIX_SIZE] + body


def encode_packet(uint32_t seq, uint64_t sending_time, messages):
    cdef uint8_t prefix[wire.packetHeader_SIZE]
    cdef wire.packetHeader header = wire.packetHeader(seq, sending_time)
    wire.write_packetHeader(prefix, &header)
    return (<char*>prefix)[:wire.packetHeader_SIZE] + b"".join(messages)
