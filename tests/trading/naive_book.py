"""The matching engine's plain twin: one list of orders, sorted whenever it matters."""

from dataclasses import dataclass, replace

from feedhandler import NO_PRICE
from feedhandler.trading import ANY, Cause, Event, EventKind, OrderSide, OrderType, RestingOrder, SelfTrade

BUY, SELL = OrderSide.BUY, OrderSide.SELL


@dataclass(eq=False)
class Order:
    id: int
    trader: int
    symbol: int
    side: int
    price: int
    size: int
    type: int = OrderType.LIMIT


class NaiveBook:
    def __init__(self, self_trade=SelfTrade.CANCEL_RESTING):
        self.policy, self.ticks, self.orders, self.used = self_trade, [], [], set()

    def add_symbol(self, tick=1):
        self.ticks.append(tick)

    def book(self, symbol):
        return tuple(
            [RestingOrder(o.id, o.trader, o.price, o.size) for o in self.queue(symbol, side)] for side in (BUY, SELL)
        )

    def queue(self, symbol, side):
        orders = [order for order in self.orders if (order.symbol, order.side) == (symbol, side)]
        return sorted(orders, key=lambda order: -order.price if side == BUY else order.price)

    def reachable(self, order):
        sign, queue = 1 if order.side == BUY else -1, self.queue(order.symbol, BUY + SELL - order.side)
        return [each for each in queue if order.price == NO_PRICE or sign * each.price <= sign * order.price]

    def event(self, kind, order, **more):
        names = ("symbol", "trader", "side", "price", "size")
        return Event(kind, self.time, order.id, **{name: getattr(order, name) for name in names} | more)

    def fault(self, order):
        if order.size <= 0:
            return Cause.BAD_SIZE
        if order.price == NO_PRICE and order.type in (OrderType.LIMIT, OrderType.POST_ONLY):
            return Cause.BAD_PRICE
        if order.price != NO_PRICE and order.price % self.ticks[order.symbol]:
            return Cause.OFF_TICK
        return Cause.WOULD_CROSS if order.type == OrderType.POST_ONLY and self.reachable(order) else None

    def submit(self, time, id, trader, symbol, side, price, size, type=OrderType.LIMIT):
        self.time, order = time, Order(id, trader, symbol, side, NO_PRICE if price is None else price, size, type)
        if symbol >= len(self.ticks) or self.is_duplicate(id):
            cause = Cause.UNKNOWN_SYMBOL if symbol >= len(self.ticks) else Cause.DUPLICATE_ID
            return [self.event(EventKind.REJECTED, order, cause=cause)]
        order.price = NO_PRICE if type == OrderType.MARKET else order.price
        if cause := self.fault(order):
            return [self.event(EventKind.REJECTED, order, cause=cause)]
        self.used.add(id)
        events = [self.event(EventKind.ACCEPTED, order, remaining=size)]
        if type == OrderType.FOK and self.available(order) < size:
            return [*events, self.event(EventKind.CANCELLED, order, cause=Cause.UNFILLED)]
        return events + list(self.execute(order))

    def is_duplicate(self, order_id):
        return order_id in self.used

    def available(self, order):
        total = 0
        for each in self.reachable(order):
            if each.trader == order.trader and self.policy != SelfTrade.CANCEL_RESTING:
                break
            total += each.size * (each.trader != order.trader)
        return total

    def is_own(self, order, resting):
        return order.trader == resting.trader

    def fill(self, order, resting):
        size = min(order.size, resting.size)
        order.size -= size
        resting.size -= size
        return size, resting.price

    def execute(self, order):
        for resting in self.reachable(order):
            if self.is_own(order, resting):
                if self.policy != SelfTrade.CANCEL_INCOMING:
                    yield self.remove(resting, Cause.SELF_TRADE)
                if self.policy != SelfTrade.CANCEL_RESTING:
                    yield self.event(EventKind.CANCELLED, order, cause=Cause.SELF_TRADE)
                    return
                continue
            size, price = self.fill(order, resting)
            contra = {"resting_id": resting.id, "resting_trader": resting.trader}
            yield self.event(EventKind.TRADE, order, price=price, size=size, remaining=order.size, **contra)
            if self.is_done(resting):
                self.orders.remove(resting)
            if not order.size:
                return
        if order.type in (OrderType.MARKET, OrderType.IOC):
            yield self.event(EventKind.CANCELLED, order, cause=Cause.UNFILLED)
        else:
            self.orders.append(order)

    def is_done(self, order):
        return not order.size

    def remove(self, order, cause):
        self.orders.remove(order)
        return self.event(EventKind.CANCELLED, order, cause=cause)

    def cancel(self, time, id):
        self.time, found = time, [order for order in self.orders if order.id == id]
        return [
            self.remove(found[0], Cause.REQUESTED)
            if found
            else Event(EventKind.REJECTED, time, id, cause=Cause.UNKNOWN_ORDER)
        ]

    def replace(self, time, id, price, size):
        self.time, old = time, next((order for order in self.orders if order.id == id), None)
        new = old and replace(old, price=old.price if price is None else price, size=size)
        if cause := self.fault(new) if old else Cause.UNKNOWN_ORDER:
            return [
                Event(EventKind.REJECTED, time, id, price=NO_PRICE if price is None else price, size=size, cause=cause)
            ]
        events = [self.event(EventKind.REPLACED, new, remaining=size)]
        if self.keeps_place(old, new):
            old.size = size
            return events
        self.orders.remove(old)
        return events + list(self.execute(new))

    def keeps_place(self, old, new):
        return new.price == old.price and new.size <= old.size

    def cancel_all(self, time, *, trader=ANY, symbol=ANY):
        self.time = time
        queues = [
            self.queue(each, side) for each in range(len(self.ticks)) if symbol in (ANY, each) for side in (BUY, SELL)
        ]
        return [
            self.remove(order, Cause.REQUESTED) for queue in queues for order in queue if trader in (ANY, order.trader)
        ]
