"""Damage, full disks and failed commits."""

import errno
import os
import shutil
import stat
import subprocess
import sys

import pytest

from phonespot import Index
from phonespot.errors import StorageError
from phonespot.index.manifest import FILES, spare_damage
from phonespot.index.retention import Retention
from phonespot.index.snapshot import Contents, read_index
from phonespot.index.writer import IndexWriter


def flip(path, at=None):
    data = path.read_bytes()
    at = len(data) // 2 if at is None else at
    with path.open("r+b") as file:
        file.seek(at)
        file.write(bytes([data[at] ^ 0x10]))


def cut(path):
    os.truncate(path, path.stat().st_size // 3)


def io_error(*_):
    raise OSError(errno.EIO, os.strerror(errno.EIO))


@pytest.fixture
def crashed(tmp_path, add_call):
    """An index as a kill leaves it: a and b in segments, and c, d and e in the log."""
    with IndexWriter(tmp_path / "live") as writer:
        for name in "abcde":
            add_call(writer, name, seal=name in "ab")
        return shutil.copytree(tmp_path / "live", tmp_path / "crashed")


@pytest.mark.parametrize("harm", [flip, cut, os.unlink])
def test_a_damaged_segment_is_named_and_the_rest_is_searched(crashed, harm, find, names):
    path = min(crashed.glob("*.segment"))
    harm(path)
    IndexWriter(crashed).close()
    result = find(crashed)
    assert result.partial and str(path) in result.damage[0] and names(crashed) == list("bcde")
    assert path.exists() == (harm is not os.unlink)


@pytest.mark.parametrize("harm", [flip, cut])
def test_damage_to_a_mapped_segment_reaches_no_kernel(crashed, harm, find, names):
    path = min(crashed.glob("*.segment"))
    os.utime(path, (0, 0))
    with IndexWriter(crashed) as writer:
        harm(path)
        assert str(path) in find(writer.snapshot()).damage[0]
        assert names(writer.snapshot()) == list("bcde")


def test_a_damaged_log_is_kept_and_reported_until_it_is_dropped(crashed, find, names, phonespot):
    (log,) = crashed.glob("*.log")
    flip(log)
    for _ in range(2):
        IndexWriter(crashed).close()
    assert names(crashed) == list("abce") and str(log) in find(crashed).damage[0]
    with Index(crashed) as index, pytest.raises(StorageError, match="may hold them"):
        index.forget("d")
    checked = phonespot("verify", "--index", crashed)
    assert checked.returncode == 1 and str(log) in checked.stderr and log.exists()
    assert phonespot("verify", "--index", crashed, "--drop-damaged").returncode == 0
    assert names(crashed) == list("abce") and not find(crashed).partial and not log.exists()


def test_the_spare_stands_in_for_a_damaged_manifest(crashed, find, names):
    flip(crashed / FILES[0])
    assert names(crashed) == list("abcde") and FILES[0] in find(crashed).damage[0]
    IndexWriter(crashed).close()
    assert names(crashed) == list("abcde") and not find(crashed).partial
    flip(crashed / FILES[1])
    assert FILES[1] in str(spare_damage(crashed))


def test_files_that_a_stale_spare_does_not_name_are_kept(folder, add_call, find):
    with IndexWriter(folder) as writer:
        add_call(writer, "a", seal=True)
        stale = (folder / FILES[1]).read_bytes()
        add_call(writer, "b")
    newest = max(folder.glob("*.segment"))
    (folder / FILES[1]).write_bytes(stale)
    flip(folder / FILES[0])
    for _ in range(2):
        IndexWriter(folder).close()
    assert newest.exists() and str(newest) in find(folder).damage[0]


@pytest.mark.parametrize("harm", [flip, os.unlink])
def test_without_any_manifest_nothing_is_touched(crashed, harm):
    for name in FILES:
        harm(crashed / name)
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    with pytest.raises(StorageError, match=FILES[0]):
        IndexWriter(crashed)
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


def test_a_writer_opens_on_a_full_disk(crashed, file_size_limit, add_call, names):
    with file_size_limit(0):
        writer = IndexWriter(crashed)
        with pytest.raises(StorageError, match=rf"cannot write {crashed}/\d+\.log"):
            add_call(writer, "refused")
    assert names(writer.snapshot()) == list("abcde")
    add_call(writer, "f")
    with file_size_limit(0):
        writer.close()
    assert names(crashed) == list("abcdef") and not read_index(crashed).damage


def test_a_write_that_is_refused_halfway_leaves_no_trace(
    writer, folder, file_size_limit, add_call, names
):
    add_call(writer, "a")
    files = {path: path.stat().st_size for path in folder.iterdir()}
    with file_size_limit(max(folder.glob("*.log")).stat().st_size + 100):
        for attempt in (lambda: add_call(writer, "refused"), writer.seal):
            with pytest.raises(StorageError, match=str(folder)):
                attempt()
    assert {path: path.stat().st_size for path in folder.iterdir()} == files
    add_call(writer, "b", seal=True)
    assert names(folder) == ["a", "b"] and not read_index(folder).damage


_EXPIRE_ON_A_FULL_DISK = """
import contextlib, pathlib, shutil, sys
from phonespot.index.retention import Retention
from phonespot.index.writer import IndexWriter
source, disk = map(pathlib.Path, sys.argv[1:])
shutil.copytree(source, disk / "index")
with contextlib.suppress(OSError):
    (disk / "filler").write_bytes(bytes(1 << 20))
with IndexWriter(disk / "index") as writer:
    before = writer.snapshot().status()
    writer.retain(Retention(max_size=before.bytes / 2))
    writer.roll()
    print(before.streams, writer.snapshot().status().streams)
"""


def test_expiry_makes_room_on_a_really_full_disk(folder, tmp_path, add_call):
    mount = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=512k none "$0" && "$@"']
    (disk := tmp_path / "disk").mkdir()
    if not shutil.which("unshare") or subprocess.run([*mount, disk, "true"]).returncode:
        pytest.skip("cannot mount a tmpfs")
    with IndexWriter(folder, Retention()) as writer:
        for name in "abcdef":
            add_call(writer, name, seal=True)
    command = [*mount, disk, sys.executable, "-c", _EXPIRE_ON_A_FULL_DISK, folder, disk]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout == "6 2\n" and "No space left on device" in done.stderr


@pytest.mark.parametrize("failing", range(6))
def test_a_seal_survives_a_failure_of_any_sync(folder, add_call, names, monkeypatch, failing):
    calls, fsync = iter(range(100)), os.fsync
    with IndexWriter(folder) as writer:
        add_call(writer, "a")
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", lambda f: (io_error if next(calls) == failing else fsync)(f))
            try:
                writer.seal()
            except StorageError as error:
                assert str(folder) in str(error)
        assert names(folder) == ["a"] and not read_index(folder).damage
        add_call(writer, "b")
    assert names(folder) == ["a", "b"] and not read_index(folder).damage


def test_a_commit_that_is_not_durable_deletes_nothing(writer, folder, add_call, monkeypatch):
    add_call(writer, "a")
    (log,), manifest, fsync = folder.glob("*.log"), (folder / FILES[0]).read_bytes(), os.fsync

    def fail_after_the_rename(file):
        is_renamed = (folder / FILES[0]).read_bytes() != manifest
        (io_error if is_renamed and stat.S_ISDIR(os.fstat(file).st_mode) else fsync)(file)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail_after_the_rename)
        writer.seal()
        with pytest.raises(StorageError):
            writer.sync()
        assert log.exists()
    writer.sync()
    assert not log.exists()


def test_ctrl_c_in_a_commit_loses_and_doubles_nothing(folder, add_call, names, monkeypatch):
    def interrupt(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), IndexWriter(folder) as writer:
        add_call(writer, "a")
        monkeypatch.setattr(Contents, "follow", interrupt)
        writer.seal()
    IndexWriter(folder).close()
    assert names(folder) == ["a"] and not read_index(folder).damage


def test_a_log_whose_sync_failed_is_written_afresh(writer, folder, add_call, names, monkeypatch):
    add_call(writer, "a")
    (log,) = folder.glob("*.log")
    with monkeypatch.context() as patch, pytest.raises(StorageError, match=str(log)):
        patch.setattr(os, "fdatasync", io_error)
        writer.sync()
    writer.sync()
    assert not log.exists() and names(folder) == ["a"]


def test_kills_at_random_moments_lose_nothing():
    command = [sys.executable, "-m", "phonespot.tools.benchmarks.crashes", "--kills", "12"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "agreed | 12 |" in done.stdout, done.stderr
