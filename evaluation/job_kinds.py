"""Importing a service registers its kind of job."""

from evaluation.services import upload_jobs  # noqa: F401
