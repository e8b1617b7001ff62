"""Commands with no flags, on a box that has the service."""

import os

import pytest

from phonespot.demo import SAMPLE


@pytest.fixture
def own_index(tmp_path, socket_folder, monkeypatch):
    """Installs the service's settings, and gives the default index of the user, who is root."""
    (settings := tmp_path / "phonespot.toml").write_text(
        f'index = "index"\nrpc = "ipc://{socket_folder}/rpc"\n'
    )
    monkeypatch.setenv("PHONESPOT_SERVICE_CONFIG", str(settings))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    return tmp_path / "home/phonespot/index"


def test_root_indexes_into_the_service_and_searches_it(cli, start_daemon, own_index):
    with start_daemon() as (_, client):
        assert cli("index", SAMPLE).status == 0
        assert client.status().calls == 1
        assert cli("search", "refund", "--json").hits
    stopped = cli("index", SAMPLE)
    assert stopped.status == 1 and client.endpoint in stopped.err
    assert not own_index.exists()


def test_an_index_of_ones_own_comes_first(cli, own_index):
    assert cli("index", SAMPLE, "--index", own_index).status == 0
    assert cli("search", "refund", "--json").hits


def test_another_user_is_told_of_sudo(cli, own_index, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 54321)
    outcome = cli("status")
    assert outcome.status == 1 and "sudo" in outcome.err and str(own_index) in outcome.err
