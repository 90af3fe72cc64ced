import gc
import warnings
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta, timezone

from rules.engine import ListValues, Scope, compile_rule


def order():
    return {
        "amount": 250,
        "count": 0,
        "rate": 0.5,
        "n": 18446744073709551617,
        "email": " Ana@Shop.Example ",
        "coupon": None,
        "first-name": "Ana",
        "class": {"_if": 1},
        "dotted.key": 1,
        "tags": ["new", "gift"],
        "card": {"bin": "411111", "issuer": {"country": "PT"}},
        "items": [{"sku": "A", "qty": 2, "price": 100}, {"sku": "B", "qty": 1, "price": 50}],
        "paid": datetime(2026, 3, 1, 23, 30, tzinfo=timezone(timedelta(hours=2))),
        "opened": datetime(2026, 2, 27, tzinfo=UTC),
    }


def scope(event=None, **lists):
    lists = {"ids": ["5", "b", "😀"], "nets": ["192.0.2.0/24", "junk", "2001:db8::1-2001:db8::9"], "none": []} | lists
    values = {name: ListValues(entries) for name, entries in lists.items()}
    return Scope(order() if event is None else event, values, {"card.uses": 3, "card.mean": None})


def run(source, event=None, **lists):
    return compile_rule(source).run(scope(event, **lists))


@contextmanager
def no_warnings():
    """The collector waits, or it would warn here of the sockets that other tests left open."""
    gc.disable()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    finally:
        gc.enable()
    assert [str(warning.message) for warning in caught] == []
