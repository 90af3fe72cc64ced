"""The entry point that `serve` runs."""

from channels.routing import ProtocolTypeRouter

from config import wsgi
from config.bridge import WsgiBridge

application = ProtocolTypeRouter({"http": WsgiBridge(wsgi.application)})
