from jobs.models.job import Job, Part

__all__ = ["Job", "Part"]
