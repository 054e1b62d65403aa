"""Turns the bytes of a capture, a chunk at a time, into datagrams that point into the chunk."""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize
from libc.stdint cimport INT64_MAX, uint8_t, uint32_t, uint64_t

from feedhandler.capture.containers cimport BAD_INTERFACE, BAD_LENGTH, FRAME, INCOMPLETE, MAX_INTERFACES, NO_FRAME
from feedhandler.capture.containers cimport NOT_A_CAPTURE, Container, Found, Record, read_record
from feedhandler.capture.frames cimport CUT_DATAGRAM, FRAGMENT, FRAME_KIND_COUNT, UNKNOWN_LINK, FrameKind
from feedhandler.capture.frames cimport read_frame
from feedhandler.mdp._datagrams cimport Datagram, Datagrams

cdef enum:
    # A pcap record header, an IPv4 header and a UDP header.
    SMALLEST_DATAGRAM_RECORD = 16 + 20 + 8


def new_chunk(Py_ssize_t size):
    """A bytearray left unzeroed, since it is about to be read into."""
    return PyByteArray_FromStringAndSize(NULL, size)


@cython.final
cdef class Parser:
    cdef Container container
    cdef Record record
    cdef uint64_t counts[<int>FRAME_KIND_COUNT]
    cdef readonly uint64_t frames
    cdef readonly uint32_t unknown_link_type
    # Why the parser stopped for good, or None.
    cdef readonly str error

    def parse(self, bytearray chunk not None, Py_ssize_t length):
        """Returns the datagrams of the chunk's whole records, and the bytes that those took."""
        cdef Datagrams datagrams = Datagrams.__new__(Datagrams)
        cdef const uint8_t* start = <const uint8_t*>PyByteArray_AS_STRING(chunk)
        cdef const uint8_t* at = start
        cdef const uint8_t* end = start + max(0, min(length, len(chunk)))
        cdef Found found
        datagrams.owner = chunk
        datagrams.reserve((end - start) // SMALLEST_DATAGRAM_RECORD + 1)
        with nogil:
            while True:
                found = read_record(&self.container, &self.record, at, end - at)
                if found == FRAME:
                    datagrams.count += self.take_frame(datagrams.items + datagrams.count)
                elif found != NO_FRAME:
                    break
                at += self.record.size
        if found != INCOMPLETE:
            self.error = {
                NOT_A_CAPTURE: "a section header is damaged",
                BAD_LENGTH: "a record declares an impossible length",
                BAD_INTERFACE: f"a packet names an undeclared interface, or there are more than {<int>MAX_INTERFACES}",
            }[found]
        return datagrams, at - start

    cdef bint take_frame(self, Datagram* out) noexcept nogil:
        cdef FrameKind kind = read_frame(out, self.record.link_type, self.record.frame, self.record.frame_length)
        # Leaves room to add a wait to any time.
        out.receive_time = self.record.time & INT64_MAX
        self.frames += 1
        self.counts[<int>kind] += 1
        if kind == UNKNOWN_LINK:
            self.unknown_link_type = self.record.link_type
        return kind <= CUT_DATAGRAM

    @property
    def cut_datagrams(self):
        return self.counts[<int>CUT_DATAGRAM]

    @property
    def fragments(self):
        return self.counts[<int>FRAGMENT]

    @property
    def unknown_link_frames(self):
        return self.counts[<int>UNKNOWN_LINK]
