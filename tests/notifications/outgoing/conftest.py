from ipaddress import ip_network

import pytest

from notifications.outgoing.lanes import network_thread
from notifications.outgoing.sender import Sender
from tests.receivers import Receiver, trusting_receivers


@pytest.fixture
def receiver(settings):
    variables = trusting_receivers()
    settings.WEBHOOK_NETWORKS = [ip_network(variables["PRECEDENT_WEBHOOK_NETWORKS"])]
    settings.WEBHOOK_CA_FILE = variables["PRECEDENT_WEBHOOK_CA_FILE"]
    with Receiver() as server:
        yield server


@pytest.fixture
def sender(receiver):
    with network_thread() as loop:
        yield (running := Sender(loop))
        running.close()
