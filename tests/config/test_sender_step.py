import subprocess
import sys

# In a process of its own, since making a worker changes Celery's and Django's global state.
PRINT_STEPS = """
from config.celery import app
print(*(step.alias for step in app.WorkController(queues=["quick"], concurrency=1).steps))
"""


def test_the_sender_starts_after_the_pool_has_forked(tmp_path, monkeypatch):
    monkeypatch.setenv("PRECEDENT_DATA_DIR", str(tmp_path))
    steps = subprocess.run(
        [sys.executable, "-c", PRINT_STEPS], capture_output=True, text=True, check=True
    ).stdout.split()
    assert steps.index("Pool") < steps.index("SenderStep")
