"""Importing a service registers its kind of job."""

from rules.services import feature_jobs  # noqa: F401
