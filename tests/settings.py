"""The real settings, on a data folder of their own."""

import atexit
import os
import shutil
import tempfile

_folder = os.environ["PRECEDENT_DATA_DIR"] = tempfile.mkdtemp(prefix="precedent-tests-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
os.environ["PRECEDENT_REDIS_PREFIX"] = os.path.basename(_folder)  # noqa: PTH119
# No test may have any other host looked up or reached. Loopback, too, is refused unless a test lists its network.
os.environ["PRECEDENT_WEBHOOK_HOSTS"] = "127.0.0.1"
os.environ["PRECEDENT_WEBHOOK_NETWORKS"] = ""

from config.settings import *  # noqa: E402, F403
from config.settings import DATA_DIR, DATABASES, PASSWORD_HASHERS  # noqa: E402

# A file rather than memory, so that threads and processes meet the locking that they do in service.
_is_sqlite = DATABASES["default"]["ENGINE"].endswith("sqlite3")
DATABASES["default"]["TEST"] = {
    "NAME": str(DATA_DIR / "test.sqlite3") if _is_sqlite else f"precedent_test_{os.getpid()}"
}

# Most tests make users without being about passwords. Real servers, which others start, keep the real hasher.
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher", *PASSWORD_HASHERS]
WHITENOISE_AUTOREFRESH = True  # or each test client would list every static file
