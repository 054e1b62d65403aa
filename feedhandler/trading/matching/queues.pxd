# Resting orders. Each price is a ring of nodes through one that holds no order; each side is a sorted array of rings.

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport realloc
from libc.string cimport memmove

from feedhandler.trading.matching.layout cimport BUY

cdef enum:
    MAX_NODES = 1 << 25


cdef struct Node:
    int64_t id
    int64_t price
    # Zero in the node that heads a ring.
    int64_t size
    uint32_t next
    uint32_t previous
    uint32_t trader
    uint32_t symbol
    uint8_t side
    uint8_t type


cdef struct Pool:
    # Node 0 is never used, so that 0 can mean none.
    Node* nodes
    uint32_t used
    uint32_t capacity
    uint32_t spare


cdef struct Rung:
    int64_t rank
    uint32_t head


cdef struct Ladder:
    # The best price is last, where a change moves the fewest others.
    Rung* rungs
    uint32_t count
    uint32_t capacity


cdef inline int64_t rank_of(uint8_t side, int64_t price) noexcept nogil:
    """Higher is better. The complement, unlike the negative, cannot overflow."""
    return price if side == BUY else ~price


cdef inline bint reserve_place(Pool* pool, Ladder* ladder) noexcept nogil:
    """For one more order, at a new price."""
    cdef void* grown
    cdef uint32_t capacity
    if pool.used + 3 > pool.capacity:
        capacity = max(<uint32_t>16, 2 * pool.capacity)
        grown = realloc(pool.nodes, capacity * sizeof(Node)) if capacity <= MAX_NODES else NULL
        if grown != NULL:
            pool.nodes, pool.capacity = <Node*>grown, capacity
        elif not pool.spare or not pool.nodes[pool.spare].next:
            return False
    if ladder.count == ladder.capacity:
        capacity = max(<uint32_t>4, 2 * ladder.capacity)
        grown = realloc(ladder.rungs, capacity * sizeof(Rung))
        if grown == NULL:
            return False
        ladder.rungs, ladder.capacity = <Rung*>grown, capacity
    return True


cdef inline uint32_t take_node(Pool* pool) noexcept nogil:
    cdef uint32_t index = pool.spare
    if index:
        pool.spare = pool.nodes[index].next
        return index
    pool.used += 1
    return pool.used


cdef inline void give_node(Pool* pool, uint32_t index) noexcept nogil:
    pool.nodes[index].next = pool.spare
    pool.spare = index


cdef inline uint32_t rungs_below(const Ladder* ladder, int64_t rank) noexcept nogil:
    """A binary search with no branch to mispredict."""
    cdef uint32_t base = 0, span = ladder.count, half
    while span > 1:
        half = span >> 1
        base += half & -<uint32_t>(ladder.rungs[base + half - 1].rank < rank)
        span -= half
    return base + (span != 0 and ladder.rungs[base].rank < rank)


cdef inline uint32_t enqueue(Pool* pool, Ladder* ladder, const Node* order) noexcept nogil:
    cdef int64_t rank = rank_of(order.side, order.price)
    cdef uint32_t place = rungs_below(ladder, rank), head
    cdef Rung* rung = ladder.rungs + place
    cdef Node* nodes = pool.nodes
    if place == ladder.count or rung.rank != rank:
        memmove(rung + 1, rung, (ladder.count - place) * sizeof(Rung))
        ladder.count += 1
        head = take_node(pool)
        nodes[head].next = nodes[head].previous = head
        nodes[head].size = 0
        rung[0] = Rung(rank, head)
    head = rung.head
    cdef uint32_t index = take_node(pool), last = nodes[head].previous
    nodes[index] = order[0]
    nodes[index].next, nodes[index].previous = head, last
    nodes[last].next = nodes[head].previous = index
    return index


cdef inline void dequeue(Pool* pool, Ladder* ladder, uint32_t index) noexcept nogil:
    cdef Node* order = pool.nodes + index
    cdef uint32_t place
    pool.nodes[order.previous].next = order.next
    pool.nodes[order.next].previous = order.previous
    if order.next == order.previous:
        place = rungs_below(ladder, rank_of(order.side, order.price))
        ladder.count -= 1
        memmove(ladder.rungs + place, ladder.rungs + place + 1, (ladder.count - place) * sizeof(Rung))
        give_node(pool, order.next)
    give_node(pool, index)


cdef inline uint32_t first_at(const Pool* pool, const Ladder* ladder, uint32_t depth) noexcept nogil:
    """The oldest order at the price that is `depth` from the best."""
    return pool.nodes[ladder.rungs[ladder.count - 1 - depth].head].next
