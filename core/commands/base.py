"""What all commands share: plain failures, `--org` and `--json`."""

import json
from argparse import ArgumentParser
from collections.abc import Mapping
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor

from core.actor import Actor
from core.errors import DomainError, InvalidValue
from core.storable_json import check_storable


class PlainCommand(BaseCommand):
    """A command that fails with one plain message and no traceback."""

    requires_system_checks = []

    @property
    def name(self) -> str:
        return self.__module__.rpartition(".")[2]

    def execute(self, *args: Any, **options: Any) -> Any:
        self.wants_json = bool(options.get("json"))
        try:
            return super().execute(*args, **options)
        except InvalidValue as error:
            raise CommandError(": ".join([*map(str, error.path), str(error)])) from error
        except DomainError as error:
            raise CommandError(error) from error
        except OSError as error:
            raise CommandError(f"{error.filename}: {error.strerror}." if error.filename else error) from error
        except DatabaseError as error:
            raise CommandError(_database_advice(error)) from error
        except KeyboardInterrupt:
            raise CommandError("Interrupted.", returncode=130) from None

    def add_json_argument(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="print the result as one line of JSON")

    def report(self, result: Mapping[str, Any], text: str) -> None:
        self.stdout.write(json.dumps(result) if self.wants_json else text)

    def note(self, text: str) -> None:
        """Tell the operator something that is no part of the JSON result."""
        (self.stderr if self.wants_json else self.stdout).write(text, style_func=str)


class OrgCommand(PlainCommand):
    """A command that acts in one organisation, with itself as the actor."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--org", help="the organisation's name; needed when there are several")

    def actor(self, name: str | None) -> Actor:
        check_storable(name, ("--org",))
        everyone = apps.get_model(settings.ORGANISATION_MODEL).objects.all()
        found = list((everyone if name is None else everyone.filter(name=name))[:2])
        if len(found) > 1:
            raise CommandError("There are several organisations; name one with --org.")
        if not found:
            raise CommandError(
                "There is no organisation yet; create one with bootstrap_org."
                if name is None
                else f"There is no organisation named {name}."
            )
        return Actor.for_command(found[0].pk, self.name)


def has_pending_migrations() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def _database_advice(error: DatabaseError) -> str:
    try:
        if has_pending_migrations():
            return f"The database {connection.settings_dict['NAME']} is not up to date; run the migrate command first."
    except DatabaseError:
        return f"The database cannot be reached: {str(error).splitlines()[0]}"
    return f"The database failed: {str(error).splitlines()[0]}"
