"""What a schema and a message may not exceed. docs/sbe-codegen.md repeats these."""

# Over a schema and all that it includes.
MAX_SCHEMA_BYTES = 16 << 20
MAX_FILES = 256
MAX_VALUES = 100_000
# Of elements, includes, and types within types.
MAX_DEPTH = 32
MAX_NAME_LENGTH = 255
MAX_BLOCK_BYTES = 1 << 20
# Group entries that take no bytes cost a sender nothing, and a reader an object each.
MAX_EMPTY_ENTRIES = 65_535
