from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memset


# A message, or the current entry of one of its groups.
cdef struct Block:
    const uint8_t* at
    const uint8_t* end
    uint32_t length
    uint32_t version
    uint32_t template_id
    # For a group: the entries still to come, and where the next one starts.
    uint32_t remaining
    const uint8_t* next


cdef struct Bytes:
    const uint8_t* data
    size_t length


# Once a part does not fit, `at` is NULL and stays so.
cdef struct Writer:
    uint8_t* at
    uint8_t* end


cdef inline uint8_t* claim(Writer* writer, size_t size) noexcept nogil:
    cdef uint8_t* at = writer.at
    if at == NULL or size > <size_t>(writer.end - at):
        writer.at = NULL
        return NULL
    writer.at += size
    return <uint8_t*>memset(at, 0, size)
