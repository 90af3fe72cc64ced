"""The cipher, against vectors made with the vendor's Node.js SDK, and the keeping of the server's key pair."""

import base64
import json
from pathlib import Path

import pytest

from accounts.models import ServerKey
from accounts.services.server_key import stored_key_pair
from core.ecdh import KeyPair, SharedKey
from tests.databases import everything_stored

VECTORS = json.loads(Path(__file__).with_name("crypto-vectors.json").read_text())
SERVER = KeyPair(VECTORS["server"]["private_key"])
CLIENTS = {client["name"]: client for client in VECTORS["clients"]}


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["name"])


@each(VECTORS["clients"])
def test_both_sides_derive_the_keys_that_the_sdk_does(case):
    client, shared = KeyPair(case["private_key"]), SharedKey(base64.b64decode(case["shared_key"]))
    assert (client.public_key, SERVER.public_key) == (case["public_key"], VECTORS["server"]["public_key"])
    assert shared.open(client.channel_with(SERVER.public_key).seal(b"hello")) == b"hello"


@each(VECTORS["clients"])
def test_what_the_sdk_encrypted_opens(case):
    channel = SERVER.channel_with(case["public_key"])
    for message in case["encrypted_by_sdk"]:
        assert channel.open(message["ciphertext"]).decode() == message["plaintext"]


@each(VECTORS["clients"])
def test_sealing_gives_the_bytes_that_the_sdk_opened(case, monkeypatch):
    [message] = case["decrypted_by_sdk"]
    monkeypatch.setattr("core.ecdh.os.urandom", lambda _: base64.b64decode(message["iv"]))
    assert SERVER.channel_with(case["public_key"]).seal(message["plaintext"].encode()) == message["ciphertext"]


@each(VECTORS["must_not_decrypt"])
def test_a_damaged_message_does_not_open(case):
    channel = SERVER.channel_with(CLIENTS[case["client"]]["public_key"])
    with pytest.raises(ValueError):
        channel.open(case["ciphertext"])


@each(VECTORS["must_not_load"])
def test_what_is_no_point_on_the_curve_is_no_key(case):
    with pytest.raises(ValueError):
        SERVER.channel_with(case["public_key"])


def test_the_key_pair_is_stored_encrypted_and_read_back(db):
    pair = stored_key_pair()
    assert stored_key_pair().private_key == pair.private_key
    assert pair.private_key not in everything_stored()


def test_processes_that_start_together_share_one_key_pair(at_once):
    assert len({pair.public_key for pair in at_once(*[stored_key_pair] * 4)}) == ServerKey.objects.count() == 1
