import re
from pathlib import Path

from tests.servers import descendants


def largest_megabytes(process, *, peak=False):
    """Of the largest process under this one, as Linux reports it: now, or at its peak."""
    field = "VmHWM" if peak else "VmRSS"
    statuses = (Path(f"/proc/{pid}/status").read_text() for pid in descendants(process.pid))
    return max(int(re.search(rf"{field}:\s*(\d+)", status)[1]) for status in statuses) >> 10
