"""The entry point that `serve` runs."""

from channels.routing import ProtocolTypeRouter, URLRouter
from django.urls import path, re_path

from config import wsgi

# isort: split
# They use models, which can be imported only now that `wsgi` has set Django up.
from analytics.consumers import LiveConsumer, RefusingConsumer
from config.server.bridge import WsgiBridge

websockets = [path("admin/live", LiveConsumer.as_asgi()), re_path("", RefusingConsumer.as_asgi())]

application = ProtocolTypeRouter({"http": WsgiBridge(wsgi.application), "websocket": URLRouter(websockets)})
