"""Finds which tables a piece of code writes to."""

from contextlib import contextmanager

from django.apps import apps


def all_rows():
    """Return every row of every table, by the name of its model."""
    models = (model for model in apps.get_models(include_auto_created=True) if model._meta.managed)
    return {model.__name__: list(model._base_manager.order_by("pk").values()) for model in models}


@contextmanager
def changed_tables():
    """Yield a set which, after the block, holds the names of the models whose rows differ from before."""
    before, changed = all_rows(), set()
    yield changed
    changed.update(name for name, rows in all_rows().items() if rows != before[name])
