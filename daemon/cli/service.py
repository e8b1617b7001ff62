"""The system's service, which commands use for root unless root has an index of its own."""

import os
import pwd
from pathlib import Path
from typing import NamedTuple

from phonespot.cli.messages import complain
from phonespot.defaults import default_index, default_rpc
from phonespot.errors import PhonespotError
from phonespot.text_files import read_toml

SERVICE_USER = "phonespot"


class Service(NamedTuple):
    folder: Path
    rpc: str


def service_settings() -> Path:
    return Path(os.environ.get("PHONESPOT_SERVICE_CONFIG") or "/etc/phonespot/phonespot.toml")


def _may_use_service() -> bool:
    try:
        return os.geteuid() == 0 or os.geteuid() == pwd.getpwnam(SERVICE_USER).pw_uid
    except KeyError:
        return False


def _service() -> Service | None:
    """Also while it is stopped: an index of root's own, made then, would hide it for good."""
    path = service_settings()
    if os.path.exists(default_index()) or not os.path.exists(path):  # noqa: PTH110 (never raises)
        return None
    if not _may_use_service():
        complain("this uses your own index; for the service's, use sudo")
        return None
    settings = read_toml(path)
    index, rpc = settings.get("index"), settings.get("rpc")
    if not (isinstance(index, str) and isinstance(rpc, str)):
        raise PhonespotError(f"{path} lacks `index` or `rpc`; add them, or give --index or --rpc")
    return Service(path.parent / index, rpc.replace("://*:", "://127.0.0.1:"))


def default_place() -> Path | str:
    """A folder, or a daemon's endpoint."""
    return service.rpc if (service := _service()) else default_index()


def default_endpoint() -> str:
    own = default_rpc()
    is_running = Path(own.removeprefix("ipc://")).is_socket()
    return own if is_running or not (service := _service()) else service.rpc


def enter_default_folder() -> Path:
    """In the service's, this process goes on as its user, and so leaves no file of root's."""
    if not (service := _service()):
        return default_index()
    become(SERVICE_USER)
    return service.folder


def become(name: str) -> None:
    try:
        user = pwd.getpwnam(name)
        if user.pw_uid != os.geteuid():
            os.initgroups(name, user.pw_gid)
            os.setgid(user.pw_gid)
            os.setuid(user.pw_uid)
            os.environ["HOME"] = user.pw_dir
    except KeyError as error:
        raise PhonespotError(f"there is no user {name!r}") from error
    except PermissionError as error:
        raise PhonespotError(f"only root can act as {name!r}; use sudo") from error
