"""Every request here goes to the test's own receiver. Names are looked up in a table, never by the system."""

import socket
import time

import pytest
import trustme
import uvloop

from core.errors import UpstreamFailure
from notifications.outgoing import https
from tests.receivers import Receiver, hang, raw, receiver_certificate

NAME = "receiver.invalid"
OK = b"HTTP/1.1 200 OK\r\n"


@pytest.fixture(autouse=True)
def lookups(monkeypatch):
    """`addresses` is the answer to any lookup, and `names` has those that were asked for."""

    def look_up(host, port, **_):
        look_up.names.append(host)
        if not look_up.addresses:
            raise socket.gaierror
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (address, port)) for address in look_up.addresses]

    look_up.names, look_up.addresses = [], ["127.0.0.1"]
    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return look_up


def post(url, times=1):
    """Return the status or the error of each request, all made by one client."""

    async def run():
        client, results = https.HttpsClient(https.endpoint_of(url)), []
        for _ in range(times):
            try:
                results.append(await client.post([], b"{}"))
            except UpstreamFailure as error:
                results.append(str(error))
        client.close()
        return results

    return uvloop.run(run())


def by_name(receiver):
    return receiver.url.replace("127.0.0.1", NAME)


def test_tests_can_have_no_other_host_looked_up(receiver, lookups):
    assert post(by_name(receiver)) == ["The host is not in PRECEDENT_WEBHOOK_HOSTS."]
    assert (lookups.names, receiver.connections) == ([], 0)


def test_loopback_is_refused_unless_it_is_listed(receiver, settings):
    settings.WEBHOOK_NETWORKS, settings.WEBHOOK_HOSTS = [], []
    for url in (receiver.url, by_name(receiver)):
        assert "is not public" in post(url)[0]
    assert receiver.connections == 0


def test_a_name_is_looked_up_once_and_every_address_is_checked(receiver, settings, lookups, monkeypatch):
    settings.WEBHOOK_HOSTS = [NAME]
    monkeypatch.setenv("HTTPS_PROXY", receiver.url)
    with Receiver(receiver_certificate(NAME)) as named:
        assert (post(f"{by_name(named)}/é?a=b#c"), lookups.names) == ([200], [NAME])
        assert (named.requests[0].path, named.requests[0].headers["Host"]) == ("/%C3%A9?a=b", by_name(named)[8:])
        lookups.addresses = ["127.0.0.1", "127.0.0.2"]
        assert "is not public" in post(by_name(named))[0]
        lookups.addresses = []
        assert post(by_name(named)) == ["The host's name was not found."]
        assert (named.connections, receiver.connections) == (1, 0)


@pytest.mark.usefixtures("receiver")
def test_a_certificate_must_be_trusted_and_for_the_host():
    for certificate in (receiver_certificate(authority=trustme.CA()), receiver_certificate(NAME)):
        with Receiver(certificate) as impostor:
            assert post(impostor.url)[0].startswith("The certificate was not accepted")
            assert impostor.requests == []


def test_a_redirect_is_not_followed_and_the_connection_is_used_again(receiver):
    receiver.answers += [302, 307, raw(b"HTTP/1.1 103 Early Hints\r\n\r\n" + OK + b"Content-Length: 2\r\n\r\nok")]
    assert post(receiver.url, times=4) == [302, 307, 200, 200]
    assert ([request.path for request in receiver.requests], receiver.connections) == (["/"] * 4, 1)


def test_a_connection_that_the_receiver_has_closed_costs_no_attempt(receiver):
    receiver.answers += [200, raw(b"", close=True), raw(b"HTTP/1.0 204 No Content\r\n\r\n", close=True)]
    assert post(receiver.url, times=3) == [200, 204, 200]


def drip(handler):
    handler.wfile.write(OK)
    while True:
        handler.wfile.write(b"X: y\r\n")
        time.sleep(0.02)


def flood(start, piece):
    def write(handler):
        handler.wfile.write(start)
        while True:
            handler.wfile.write(piece * 1000)

    return write


@pytest.mark.parametrize("answer", [hang, drip])
def test_the_deadline_is_for_the_whole_request(receiver, monkeypatch, answer):
    monkeypatch.setattr(https, "DEADLINE_SECONDS", 0.3)
    receiver.answers.append(answer)
    assert post(receiver.url) == ["There was no answer within 0.3 seconds."]


@pytest.mark.parametrize(
    ("answer", "wanted"),
    [
        (flood(OK + b"\r\n", b"body"), 200),
        (raw(OK + b"Content-Length: 5\r\n\r\n", close=True), 200),
        (flood(OK, b"X: y\r\n"), "The answer's headers are too long."),
        (flood(b"", b"HTTP/1.1 100 Continue\r\n\r\n"), "The answer's headers are too long."),
        (raw(b"hello\r\n\r\n"), "The answer is not valid HTTP."),
        (raw(b"", close=True), "The connection was closed without an answer."),
    ],
)
def test_only_so_much_of_a_bad_answer_is_read_and_the_next_request_works(receiver, answer, wanted):
    receiver.answers.append(answer)
    assert post(receiver.url, times=2) == [wanted, 200]
