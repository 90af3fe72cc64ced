"""Importing a service registers its kind of job."""

from evaluation.imports.services import upload_jobs  # noqa: F401
