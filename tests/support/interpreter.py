"""The generated codec's plain twin: it walks the IR with `struct`, and checks every bound as it goes."""

import struct
from decimal import Decimal

from sbe_codegen import ir

_CODES = {"char": "B", "float": "f", "double": "d"}
_CODES |= {f"int{8 << n}": code for n, code in enumerate("bhiq")}
_CODES |= {f"uint{8 << n}": code for n, code in enumerate("BHIQ")}


class Malformed(Exception):
    pass


class Interpreter:
    def __init__(self, schema):
        self.messages = {message.id: message for message in schema.messages}
        self.order = "<" if schema.byte_order == "little" else ">"

    def decode(self, template_id, block_length, version, body):
        return self.block(self.messages[template_id], body, 0, block_length, version)[0]

    def block(self, block, data, at, length, version):
        if at + length > len(data):
            raise Malformed
        values = {}
        for field in block.fields:
            is_newer = field.since_version > block.since_version
            if is_newer and (version < field.since_version or field.end > length):
                values[field.name] = None
            elif field.end > length:
                raise Malformed
            else:
                values[field.name] = self.value(field.type, data, at + field.offset)
        at += length
        for group in block.groups:
            values[group.name] = []
            if group.since_version > max(version, block.since_version):
                continue
            if at + group.dimension.size > len(data):
                raise Malformed
            header = self.value(group.dimension, data, at)
            at += group.dimension.size
            for _ in range(header["numInGroup"]):
                entry, at = self.block(group, data, at, header["blockLength"], version)
                values[group.name].append(entry)
        for part in block.data:
            values[part.name] = None
            if part.since_version > max(version, block.since_version):
                continue
            if at + part.prefix_size > len(data):
                raise Malformed
            start = at + part.prefix_size
            at = start + self.value(part.length.type, data, at + part.length.offset)
            if at > len(data):
                raise Malformed
            values[part.name] = data[start:at]
        return values, at

    def number(self, scalar, data, at):
        (value,) = struct.unpack_from(self.order + _CODES[scalar.primitive.name], data, at)
        return None if value == scalar.null else value

    def value(self, kind, data, at):
        match kind:
            case ir.Constant():
                return kind.value
            case ir.Scalar() | ir.Array() if kind.primitive.kind == "char":
                return data[at : at + kind.size].partition(b"\0")[0].decode("latin-1")
            case ir.Scalar():
                return self.number(kind, data, at)
            case ir.Array():
                return list(struct.unpack_from(f"{self.order}{kind.length}{_CODES[kind.primitive.name]}", data, at))
            case ir.Decimal():
                mantissa = self.number(kind.mantissa, data, at)
                return None if mantissa is None else f"{Decimal(mantissa).scaleb(kind.exponent).normalize():f}"
            case ir.Enum():
                code = self.number(kind.encoding, data, at)
                unlisted = chr(code) if kind.encoding.primitive.kind == "char" else code
                return next((name for name, listed in kind.values if listed == code), unlisted)
            case ir.BitSet():
                bits, names = self.number(kind.encoding, data, at), {bit: name for name, bit in kind.bits}
                return [names.get(bit, bit) for bit in range(8 * kind.size) if bits & (1 << bit)]
        return {member.name: self.value(member.type, data, at + member.offset) for member in kind.members}

    def random_body(self, block, version, rng, length):
        """Well framed, with random contents, and sometimes blocks longer than the schema knows."""
        body = bytes(rng.choice([0, 0x7F, 0xFF, rng.randrange(256)]) for _ in range(length))
        for group in block.groups:
            if group.since_version <= max(version, block.since_version):
                stride, count = group.block_length + rng.choice([0, 0, 5]), rng.randrange(4)
                header = bytearray(group.dimension.size)
                for name, value in (("blockLength", stride), ("numInGroup", count)):
                    self.store(group.dimension.member(name), header, value)
                body += header + b"".join(self.random_body(group, version, rng, stride) for _ in range(count))
        for part in block.data:
            if part.since_version <= max(version, block.since_version):
                prefix, size = bytearray(part.prefix_size), rng.randrange(9)
                self.store(part.length, prefix, size)
                body += prefix + rng.randbytes(size)
        return body

    def store(self, member, buffer, value):
        struct.pack_into(self.order + _CODES[member.type.primitive.name], buffer, member.offset, value)


def compare_with_twin(codec, twin, message, version, rng):
    """Decodes a random message, then damaged forms of it, with both; and encodes it back."""
    length = message.block_length + rng.choice([0, 0, 3])
    body = twin.random_body(message, version, rng, length)
    fields = codec.decode_body(message.id, length, version, body)
    assert fields == twin.decode(message.id, length, version, body)
    assert (
        twin.decode(message.id, message.block_length, version, codec.encode_body(message.id, version, fields)) == fields
    )
    for _ in range(8):
        damaged = bytearray(body[: rng.choice([len(body), rng.randint(0, len(body))])])
        if damaged:
            damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        arguments = message.id, rng.choice([length, length, rng.randint(0, length)]), version, bytes(damaged)
        assert outcome(codec.decode_body, arguments, ValueError) == outcome(twin.decode, arguments, Malformed)


def outcome(decode, arguments, refusal):
    try:
        return decode(*arguments)
    except refusal:
        return "refused"
