"""Merges runs of datagrams by time."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint64_t

from feedhandler.mdp._datagrams cimport Datagram, Datagrams


cdef struct Head:
    const Datagram* at
    const Datagram* end


def merge_runs(list runs not None, list starts not None, uint64_t through):
    """Stops when any run is used up, or past the time `through`. Moves `starts` on. The earlier run wins a tie."""
    cdef Datagrams run, out = Datagrams.__new__(Datagrams)
    cdef Py_ssize_t count = len(runs), total = 0, index, start
    cdef Head* heads = <Head*>PyMem_Malloc(count * sizeof(Head))
    cdef Head* oldest = heads
    if heads == NULL:
        raise MemoryError
    try:
        for index in range(count):
            run, start = runs[index], starts[index]
            if not 0 <= start < len(run):
                raise IndexError(start)
            heads[index] = Head(run.items + start, run.items + run.count)
            total += run.count - start
        out.owner = runs.copy()
        out.reserve(total)
        with nogil:
            while count and oldest.at != oldest.end:
                oldest = heads
                for index in range(1, count):
                    if heads[index].at.receive_time < oldest.at.receive_time:
                        oldest = heads + index
                if oldest.at.receive_time > through:
                    break
                out.items[out.count] = oldest.at[0]
                out.count += 1
                oldest.at += 1
        out.reserve(out.count)
        starts[:] = [heads[index].at - (<Datagrams>runs[index]).items for index in range(count)]
    finally:
        PyMem_Free(heads)
    return out
