"""Keeps the Python names of earlier releases working after they have moved.

An old name still imports, with a DeprecationWarning that gives the new one. Nothing is ever removed from the table.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Old name to new, for whole modules and for single names. A single name's entry wins over its module's.
MOVED = {
    "accounts.actor": "core.actor",
    "accounts.admin.access": "core.console.access",
    "accounts.admin.base": "core.console.tenant_admin",
    "accounts.admin.buttons": "core.console.buttons",
    "accounts.admin.filters": "core.console.filters",
    "accounts.admin.listing": "core.console.listing",
    "accounts.admin.pages": "core.console.pages",
    "accounts.admin.places": "core.console.menus_and_panels",
    "accounts.api.conventions": "core.api",
    "accounts.api.conventions.fields": "core.api.fields",
    "accounts.errors": "core.errors",
    "accounts.errors.Refused": "core.errors.SoftRefusal",
    "accounts.models.fields": "core.db.fields",
    "accounts.permissions": "core.permissions",
    "accounts.services.links": "accounts.services.invitations_and_resets",
    "analytics.models.Notification": "notifications.models.Notification",
    "analytics.models.Reading": "notifications.models.Reading",
    "analytics.services.live": "analytics.services.live_states",
    "analytics.services.notifications": "notifications.services.inbox",
    "analytics.services.reviews": "analytics.services.change_request_reviews",
    "audit.services.decision_log": "audit.decision_log.services.records",
    "evaluation.services.event_import": "evaluation.imports.services.events",
    "evaluation.services.feature_previews": "evaluation.features.services.previews",
    "evaluation.services.labels": "evaluation.labels.services.catalogue",
    "evaluation.services.markings": "evaluation.labels.services.labelling",
    "evaluation.services.pinning": "evaluation.services.examples",
    "evaluation.services.upload_jobs": "evaluation.imports.services.upload_jobs",
    "evaluation.services.uploads": "evaluation.imports.services.uploads",
    "rules.services.ai": "rules.ai.services.drafts",
    "rules.services.ai_settings": "rules.ai.services.settings",
    "rules.services.audit_logging": "rules.services.decision_logging",
    "rules.services.audit_logging.rule_audit_logging_set": "rules.services.decision_logging.rule_decision_logging_set",
    "rules.services.identity_rules": "rules.identity.services.rules",
    "rules.services.policy_files": "rules.policy_files.services",
    "rules.services.policy_files.exporting": "rules.policy_files.services.exporting",
    "rules.services.policy_files.importing": "rules.policy_files.services.importing",
}
# Released migrations import these, and may not be edited, so a warning would give nobody anything to do.
IN_MIGRATIONS = {"accounts.models.fields"}


def install() -> None:
    """Let the old modules be imported. Real modules are looked for first, so this costs them nothing."""
    if not any(isinstance(finder, _OldModules) for finder in sys.meta_path):
        sys.meta_path.append(_OldModules())


def old_names_of(module: str) -> Callable[[str], Any]:
    """Return a `__getattr__` for the module, which finds the names that have moved out of it."""

    def find(name: str) -> Any:
        old = f"{module}.{name}"
        if old not in MOVED and (module not in MOVED or name.startswith("__")):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        new = MOVED.get(old) or f"{MOVED[module]}.{name}"
        holder, _, new_name = new.rpartition(".")
        found = getattr(import_module(holder), new_name)
        if module not in IN_MIGRATIONS:
            warnings.warn(f"{old} has moved to {new}.", DeprecationWarning, stacklevel=2)
        return found

    return find


class _OldModules(MetaPathFinder, Loader):
    """Makes an empty module for an old name, which forwards whatever is asked of it."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        # `from package import name` asks a package for the name twice, which would warn twice.
        return ModuleSpec(name, self, is_package=hasattr(import_module(MOVED[name]), "__path__"))

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        kept = [name for name in vars(import_module(MOVED[old])) if not name.startswith("_")]
        renamed = [name.rpartition(".")[2] for name in MOVED if name.rpartition(".")[0] == old]
        public = sorted({*kept, *renamed})
        vars(module).update(__getattr__=old_names_of(old), __all__=public, __dir__=lambda: public)
