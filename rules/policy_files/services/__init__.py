"""Exports a whole policy to a file, and imports one from a file."""

from rules.policy_files.services.exporting import policy_export
from rules.policy_files.services.importing import policy_import
from rules.policy_files.services.plans import Plan

__all__ = ["Plan", "policy_export", "policy_import"]
