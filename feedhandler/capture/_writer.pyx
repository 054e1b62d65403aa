"""Datagrams as pcap records."""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize
from libc.stdint cimport uint8_t

from feedhandler.capture.pcap_records cimport MAX_PAYLOAD, RECORD_OVERHEAD, put_pcap_record
from feedhandler.mdp._datagrams cimport Datagrams


def pcap_records(Datagrams datagrams not None):
    cdef Py_ssize_t size = 0, index
    for index in range(datagrams.count):
        if datagrams.items[index].length > MAX_PAYLOAD:
            raise ValueError(f"a payload of {datagrams.items[index].length} bytes does not fit a UDP packet")
        size += RECORD_OVERHEAD + datagrams.items[index].length
    records = PyByteArray_FromStringAndSize(NULL, size)
    cdef uint8_t* out = <uint8_t*>PyByteArray_AS_STRING(records)
    for index in range(datagrams.count):
        out = put_pcap_record(out, datagrams.items + index)
    return records
