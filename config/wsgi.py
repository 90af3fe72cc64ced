"""The entry point for nodes that need no websockets."""

import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from config.name_clashes import check_package_names

check_package_names()

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")

application = get_wsgi_application()

# Imports every view now, rather than while the first caller waits.
get_resolver().check()

# What is loaded by now stays for good, so the collector need not pause a decision to go through it.
gc.freeze()
