"""Webhook receivers on loopback, which speak real TLS."""

import json
import ssl
import threading
from contextlib import suppress
from email.message import Message
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from tempfile import NamedTemporaryFile
from typing import NamedTuple

import trustme

SUBSCRIPTIONS = "/integration-subscriptions"


@cache
def _authority():
    authority, file = trustme.CA(), NamedTemporaryFile(suffix=".pem")  # noqa: SIM115 - it lasts as long as the process
    authority.cert_pem.write_to_path(file.name)
    return authority, file


def trusting_receivers():
    """The variables with which a server delivers to these receivers."""
    return {"PRECEDENT_WEBHOOK_NETWORKS": "127.0.0.1/32", "PRECEDENT_WEBHOOK_CA_FILE": _authority()[1].name}


def receiver_certificate(name="127.0.0.1", authority=None):
    return (authority or _authority()[0]).issue_cert(name)


class Received(NamedTuple):
    path: str
    headers: Message
    body: bytes


class Receiver(ThreadingHTTPServer):
    """`answers` holds what to do with the next requests, before answering 200: each is a status, or a function.

    A function is given the handler, and writes the answer itself. While `is_up` is off, connections are cut.
    """

    request_queue_size = 128

    def __init__(self, certificate=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"https://127.0.0.1:{self.server_port}"
        self.requests, self.answers, self.connections, self.is_up = [], [], 0, True
        self.released = threading.Event()
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        (certificate or receiver_certificate()).configure_cert(self.tls)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.released.set()
        self.shutdown()
        self.server_close()

    def finish_request(self, request, client_address):
        self.connections += 1
        if self.is_up:
            with suppress(OSError), self.tls.wrap_socket(request, server_side=True) as secured:
                super().finish_request(secured, client_address)

    def subscription(self, name="hook", config=None, **fields):
        config = {"url": f"{self.url}/{name}", **(config or {})}
        return {"name": name, "destination_type": "webhook", "config": config, **fields}

    def subscribe(self, org, *arguments, **fields):
        """Create a subscription to this receiver, and return its path."""
        made = org.ok("POST", SUBSCRIPTIONS, self.subscription(*arguments, **fields))
        return f"{SUBSCRIPTIONS}/{made['subscription']['id']}"

    def received(self, name):
        return [(headers, body) for path, headers, body in self.requests if path == f"/{name}"]

    def transactions(self, name="hook"):
        return sorted(json.loads(body)["payload"]["transaction_id"] for _, body in self.received(name))


def hang(handler):
    """Give no answer, until the receiver is released."""
    handler.server.released.wait()
    handler.close_connection = True


def raw(answer, *, close=False):
    def write(handler):
        handler.wfile.write(answer)
        handler.close_connection = close

    return write


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        try:
            answer = self.server.answers.pop(0)
        except IndexError:
            answer = 200
        self.server.requests.append(Received(self.path, self.headers, body))
        if callable(answer):
            answer(self)
        else:
            self.send_response(answer)
            self.send_header("Location", f"{self.server.url}/moved")
            self.send_header("Content-Length", "0")
            self.end_headers()

    def do_GET(self):
        self.do_POST()

    def log_message(self, *_):
        pass
