"""Only a function is called here. Nothing is looked up, and nothing is connected to."""

from ipaddress import ip_address, ip_network

import pytest

from notifications.outgoing.addresses import is_allowed, is_public

NOT_PUBLIC = """
    0.0.0.0 0.1.2.3 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 127.0.0.1 127.255.255.254 168.63.129.16
    169.254.0.1 172.16.0.0 172.31.255.255 192.0.0.9 192.0.0.192 192.0.2.1 192.88.99.1 192.168.0.1 198.18.0.1
    198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.1 239.255.255.255 240.0.0.1 255.255.255.255
    :: ::1 ::10.0.0.1 ::ffff:127.0.0.1 ::ffff:11.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 100::1 2001::1 2001:db8::1
    2002:7f00:1:: 3fff::1 5f00::1 fc00::1 fd00::1 fe80::1 fe80::1%eth0 fec0::1 ff02::1 ff0e::1
"""
PUBLIC = """
    1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 169.253.255.255 172.15.255.255
    172.32.0.0 192.0.1.0 192.169.0.0 198.17.255.255 198.20.0.0 223.255.255.255 2001:200::1 2003::1 2a00::1
"""


@pytest.mark.parametrize(("addresses", "wanted"), [(NOT_PUBLIC, False), (PUBLIC, True)], ids=["not public", "public"])
def test_addresses_are_classified(addresses, wanted):
    assert [text for text in addresses.split() if is_public(ip_address(text)) != wanted] == []


def test_a_listed_network_allows_its_own_addresses_and_no_other_spelling_of_them():
    listed = [ip_network("10.1.0.0/16"), ip_network("fd00::/64")]
    tried = ["10.1.2.3", "10.2.0.0", "::ffff:10.1.2.3", "fd00::5", "fd00:1::5", "11.0.0.0"]
    assert [text for text in tried if is_allowed(ip_address(text), listed)] == ["10.1.2.3", "fd00::5", "11.0.0.0"]
