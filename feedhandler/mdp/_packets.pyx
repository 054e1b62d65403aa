"""Whole packets to and from Python objects, for the commands, the simulator and tests. The core does not use this."""

from libc.stdint cimport UINT16_MAX, uint8_t, uint16_t, uint32_t, uint64_t

cimport mdp3_wire as wire
from feedhandler.mdp._datagrams cimport Datagram, Datagrams
from feedhandler.mdp.packet cimport MESSAGE_PREFIX_SIZE, Packet, first_message, open_packet, packet_end, read_message

from feedhandler.mdp import _messages

PACKET_HEADER_SIZE = wire.packetHeader_SIZE
PACKET_ROW = [("time", "i8"), ("route", "u8"), ("identity", "u8")]
SCHEMA_VERSION = wire.SCHEMA_VERSION


def identify_packet(bytes payload not None):
    """Returns (packet number, the name of its first message or None)."""
    cdef Packet packet
    cdef wire.Message message
    if not open_packet(&packet, payload, len(payload)):
        raise ValueError("malformed packet")
    read_message(&message, first_message(&packet))
    return packet.seq, _messages.TEMPLATES.get(message.template_id)


def split_packet(bytes payload not None):
    """Returns (packet number, sending time, (schema, template, body) for each message)."""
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
        messages.append((header.schemaId, header.templateId, (<const char*>message.body)[:at - message.body]))
    return packet.seq, packet.sending_time, messages


def packet_rows(Datagrams datagrams not None):
    """Rows of PACKET_ROW. Two copies of a packet have one identity."""
    cdef wire.packetHeader header
    cdef const Datagram* datagram
    cdef Py_ssize_t index
    rows = bytearray(datagrams.count * 3 * sizeof(uint64_t))
    cdef uint64_t* row = <uint64_t*><char*>rows
    for index in range(datagrams.count):
        datagram = datagrams.items + index
        if datagram.length >= wire.packetHeader_SIZE:
            wire.read_packetHeader(&header, datagram.data)
            row[0], row[1] = datagram.receive_time, <uint64_t>datagram.address << 16 | datagram.port
            row[2] = header.SendingTime ^ <uint64_t>header.MsgSeqNum << 32
        row += 3
    return rows


def decode_packet(bytes payload not None, codec=_messages):
    """Returns (packet number, sending time, messages). A message of an unknown template has no name or fields."""
    cdef wire.packetHeader packet
    cdef wire.Message message
    cdef wire.messageHeader header
    cdef const uint8_t* at = payload
    cdef const uint8_t* end = at + len(payload)
    if end - at < wire.packetHeader_SIZE + MESSAGE_PREFIX_SIZE:
        raise ValueError("malformed packet")
    wire.read_packetHeader(&packet, at)
    at += wire.packetHeader_SIZE
    messages = []
    while at != end:
        if end - at < MESSAGE_PREFIX_SIZE:
            raise ValueError("malformed packet")
        wire.read_messageHeader(&header, at + wire.messageFrame_SIZE)
        at = read_message(&message, at)
        if not message.body <= at <= end:
            raise ValueError("malformed packet")
        name = codec.TEMPLATES.get(header.templateId) if header.schemaId == codec.SCHEMA_ID else None
        body = (<const char*>message.body)[:at - message.body]
        try:
            fields = name and codec.decode_body(header.templateId, header.blockLength, header.version, body)
        except ValueError as error:
            raise ValueError(f"malformed packet: {error}") from None
        messages.append({
            "index": len(messages),
            "schema_id": header.schemaId,
            "version": header.version,
            "template_id": header.templateId,
            "name": name,
            "fields": fields,
        })
    return packet.MsgSeqNum, packet.SendingTime, messages


def encode_message(uint16_t template_id, fields, uint16_t version=wire.SCHEMA_VERSION, codec=_messages):
    block_length, body = codec.encode_body(template_id, version, fields)
    return frame_message(codec.SCHEMA_ID, template_id, version, block_length, body)


def frame_message(uint16_t schema_id, uint16_t template_id, uint16_t version, uint16_t block_length, bytes body):
    cdef uint8_t prefix[MESSAGE_PREFIX_SIZE]
    cdef Py_ssize_t size = MESSAGE_PREFIX_SIZE + len(body)
    if size > UINT16_MAX:
        raise ValueError(f"a message of {size} bytes is too long")
    cdef wire.messageFrame frame = wire.messageFrame(size)
    cdef wire.messageHeader header = wire.messageHeader(block_length, template_id, schema_id, version)
    wire.write_messageFrame(prefix, &frame)
    wire.write_messageHeader(&prefix[<int>wire.messageFrame_SIZE], &header)
    return (<char*>prefix)[:MESSAGE_PREFIX_SIZE] + body


def encode_packet(uint32_t seq, uint64_t sending_time, messages):
    cdef uint8_t prefix[wire.packetHeader_SIZE]
    cdef wire.packetHeader header = wire.packetHeader(seq, sending_time)
    wire.write_packetHeader(prefix, &header)
    return (<char*>prefix)[:wire.packetHeader_SIZE] + b"".join(messages)
