"""Says which IP addresses an organisation may have requests sent to.

The ranges are listed here because Python's `is_global` passes multicast, `fec0::/10` and IPv4 inside IPv6.
"""

from collections.abc import Iterable
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_network

Address = IPv4Address | IPv6Address
Network = IPv4Network | IPv6Network

GLOBAL_IPV6 = ip_network("2000::/3")  # so no loopback, local, multicast, mapped or NAT64 address is in it
NOT_PUBLIC = [
    ip_network(network)
    for network in (
        "0.0.0.0/8",  # this host
        "10.0.0.0/8",  # private
        "100.64.0.0/10",  # shared by a carrier's customers
        "127.0.0.0/8",  # loopback
        "168.63.129.16/32",  # Azure's platform services
        "169.254.0.0/16",  # link-local
        "172.16.0.0/12",  # private
        "192.0.0.0/24",  # protocol assignments
        "192.0.2.0/24",  # documentation
        "192.88.99.0/24",  # 6to4 relays
        "192.168.0.0/16",  # private
        "198.18.0.0/15",  # benchmarking
        "198.51.100.0/24",  # documentation
        "203.0.113.0/24",  # documentation
        "224.0.0.0/4",  # multicast
        "240.0.0.0/4",  # reserved, and broadcast
        "2001::/23",  # protocol assignments, with Teredo
        "2001:db8::/32",  # documentation
        "2002::/16",  # 6to4
        "3fff::/20",  # documentation
    )
]


def is_public(address: Address) -> bool:
    return (address.version == 4 or address in GLOBAL_IPV6) and not any(address in each for each in NOT_PUBLIC)


def is_allowed(address: Address, listed: Iterable[Network]) -> bool:
    """Return whether the address is public, or in one of the networks that the operator has listed."""
    return is_public(address) or any(address in network for network in listed)
