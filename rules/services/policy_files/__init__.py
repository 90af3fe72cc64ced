"""A whole policy out to a file, and in from one."""

from rules.services.policy_files.exporting import policy_export
from rules.services.policy_files.importing import policy_import
from rules.services.policy_files.plans import Plan

__all__ = ["Plan", "policy_export", "policy_import"]
