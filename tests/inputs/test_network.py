import socket

import pytest

from phonespot.audio.samples import AudioError
from phonespot.inputs.network import Address, AllowList, listen


def test_only_loopback_is_admitted_by_default():
    admits = AllowList().admits
    assert all(map(admits, ["127.0.0.1", "127.9.9.9", "::1", "::ffff:127.0.0.1"]))
    assert not any(map(admits, ["192.0.2.1", "::ffff:192.0.2.1", "fe80::1%eth0"]))


def test_given_networks_replace_the_default():
    admits = AllowList(["192.0.2.7/24", "198.51.100.1", "2001:db8::/32"]).admits
    assert all(map(admits, ["192.0.2.200", "198.51.100.1", "2001:db8::5"]))
    assert not any(map(admits, ["127.0.0.1", "198.51.100.2"]))
    with pytest.raises(AudioError, match="'pbx'"):
        AllowList(["pbx"])


def test_addresses_are_read_and_written_alike():
    assert Address.parse("[::1]:9092") == ("::1", 9092)
    for text in ["[::1]:9092", "0.0.0.0:1", "localhost:65535"]:
        assert str(Address.parse(text)) == text


@pytest.mark.parametrize("text", ["", "9092", ":9092", "host", "host:65536", "host:-1", "::1:9092"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(AudioError, match="HOST:PORT"):
        Address.parse(text)


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM])
def test_a_port_in_use_is_refused(kind):
    with listen(Address("127.0.0.1", 0), kind) as first:
        address = Address(*first.getsockname())
        with pytest.raises(AudioError, match=f"{address}: Address already in use"):
            listen(address, kind)
