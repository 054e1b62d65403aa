"""Random SBE messages, made from the IR without any of the codecs."""

from sbe_codegen import ir


def number_bytes(scalar, number, order):
    return int(number).to_bytes(scalar.size, order, signed=scalar.primitive.kind == "signed")


def counters(composite, order, **values):
    out = bytearray(composite.size)
    for name, value in values.items():
        member = composite.member(name)
        out[member.offset : member.end] = number_bytes(member.type, value, order)
    return bytes(out)


def random_text(rng, charset, size):
    text = "".join(rng.choices("ab é€", k=rng.randint(0, size)))
    while len(text.encode(charset, "ignore")) > size and text:
        text = text[:-1]
    return text.encode(charset, "ignore") if text else b""


def random_block(block, length, rng, order):
    """Random bytes, but text is valid, numbers keep their stated range, and nulls and listed values are common."""
    out = bytearray(rng.choice([0, 0x7F, 0xFF, rng.randrange(256)]) for _ in range(max(length, block.block_length)))
    for leaf in (leaf for field in block.fields for leaf in field.leaves() if leaf.type.size):
        if isinstance(leaf.type, ir.Text):
            out[leaf.offset : leaf.end] = random_text(rng, leaf.type.charset, leaf.type.size).ljust(
                leaf.type.size, b"\0"
            )
            continue
        scalar = leaf.type.element if isinstance(leaf.type, ir.Array) else ir.scalar_of(leaf.type)
        choices = [code for _, code in leaf.type.values] if isinstance(leaf.type, ir.Enum) else []
        choices += [] if scalar.null is None else [scalar.null]
        is_ranged = (scalar.low, scalar.high) != (None, None)
        if scalar.primitive.kind != "float" and (is_ranged or (choices and rng.random() < 0.5)):
            number = rng.choice([*choices, *scalar.limits])
            out[leaf.offset : leaf.end] = number_bytes(scalar, number, order) * (leaf.type.size // scalar.size)
    return bytes(out[:length])


def random_body(block, version, rng, length, order="little"):
    """Well framed, and sometimes with blocks longer than the schema knows."""
    body, sent = random_block(block, length, rng, order), max(version, block.since_version)
    for group in block.groups:
        if group.since_version <= sent:
            stride, count = group.length_at(version) + rng.choice([0, 0, 5]), rng.randrange(4)
            body += counters(group.dimension, order, blockLength=stride, numInGroup=count)
            body += b"".join(random_body(group, version, rng, stride, order) for _ in range(count))
    for part in block.data:
        if part.since_version <= sent:
            content = random_text(rng, part.charset, 9) if part.charset else rng.randbytes(rng.randrange(9))
            prefix = bytes(part.length.offset) + number_bytes(part.length.type, len(content), order)
            body += prefix.ljust(part.prefix_size, b"\0") + content
    return body


def random_message(schema, message, version, rng):
    length = message.length_at(version) + rng.choice([0, 0, 3])
    values = {"blockLength": length, "templateId": message.id, "schemaId": schema.id, "version": version}
    header = counters(schema.header, schema.byte_order, **values)
    return header + random_body(message, version, rng, length, schema.byte_order)


def damaged(data, rng):
    cut = bytearray(data[: rng.choice([len(data), rng.randint(0, len(data))])])
    if cut:
        cut[rng.randrange(len(cut))] = rng.randrange(256)
    return bytes(cut)


def outcome(function, *arguments):
    """In a form where NaN equals itself."""
    try:
        return repr(function(*arguments))
    except ValueError as error:
        return f"refused: {error}"
