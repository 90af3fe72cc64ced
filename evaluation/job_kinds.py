"""Importing a service registers its kind of job."""

from evaluation.graph.services import relinking  # noqa: F401
from evaluation.imports.services import upload_jobs  # noqa: F401
