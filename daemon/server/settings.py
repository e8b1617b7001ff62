"""The daemon's settings. Each is a flag of `serve`, and a key of the same name in a TOML file."""

import difflib
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from phonespot.audio.headerless import Encoding
from phonespot.catalogue.file_names import name_pattern
from phonespot.catalogue.times import zone_named
from phonespot.defaults import default_index, default_rpc
from phonespot.engine.arguments import texts_of
from phonespot.errors import PhonespotError
from phonespot.inputs.network import SIP_PORTS, Address, AllowList, check_host, parse_ports
from phonespot.models import DEFAULT_LANGUAGE
from phonespot.models.pack import open_pack
from phonespot.quantities import parse_duration, parse_size
from phonespot.records.calls import Details
from phonespot.text_files import read_toml

DEFAULT_MICROPHONE = ""


class SettingsError(PhonespotError):
    pass


@dataclass(frozen=True)
class Settings:
    index: Path = field(default_factory=default_index)
    rpc: str = field(default_factory=default_rpc)
    events: str | None = None
    watch: Path | None = None
    webhook: tuple[str, ...] = field(default=(), repr=False)
    webhook_secret_file: Path | None = None
    notify: tuple[str, ...] = field(default=(), repr=False)
    lang: str = DEFAULT_LANGUAGE
    keep: float = math.inf
    max_size: float = math.inf
    keep_audio: float | None = None
    recheck: bool = False
    recheck_model: str | None = None
    mic: str | None = None
    audiosocket: str | None = None
    rtp: str | None = None
    sip: str | None = None
    sip_ports: range = SIP_PORTS
    sip_public: str | None = None
    allow: tuple[str, ...] = ()
    spool: tuple[Path, ...] = ()
    metrics: str | None = None
    key: Path | None = None
    clients: Path | None = None
    insecure: bool = False
    speakers: tuple[str, ...] = ()
    timezone: str | None = None
    name_pattern: str | None = None
    encoding: str | None = None
    http: str | None = None
    http_url: str | None = None
    http_proxied: bool = False
    tls_cert: Path | None = None
    tls_key: Path | None = None


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError(f"it takes text in quotes, not {value!r}")
    return value.strip()


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(_text, value if isinstance(value, list) else [value]))


def _secrets(value: object) -> tuple[str, ...]:
    try:
        return _texts(value)
    except ValueError:
        raise ValueError("it takes a URL in quotes, or a list of them") from None


def _speakers(value: object) -> tuple[str, ...]:
    names = texts_of(value, ",") if isinstance(value, str) else _texts(value)
    Details.checked(speakers=names)
    return tuple(names)


def _truth(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"it takes true or false, without quotes, not {value!r}")
    return value


def _microphone(value: object) -> str | None:
    if isinstance(value, bool):
        return DEFAULT_MICROPHONE if value else None
    return str(value) if isinstance(value, int) else _text(value)


def _checked(check: Callable[[Any], object], read: Callable[[object], Any] = _text) -> Any:
    def read_checked(value: object) -> Any:
        check(result := read(value))
        return result

    return read_checked


def _check_endpoint(text: str) -> None:
    if "://" not in text:
        raise ValueError(f"{text!r} is not an endpoint: ipc://PATH or tcp://HOST:PORT")


def _readers(folder: Path) -> dict[str, Callable[[object], Any]]:
    """Paths are relative to the file's folder."""

    def path(value: object) -> Path:
        return folder / Path(_text(value)).expanduser()

    def folder_or_name(value: object) -> str:
        return str(path(value).absolute()) if os.path.isdir(path(value)) else _text(value)  # noqa: PTH112

    def code_or_path(value: object) -> str:
        return str(path(value).absolute()) if "/" in _text(value) else _text(value)

    return {
        "index": path,
        "rpc": _checked(_check_endpoint),
        "events": _checked(_check_endpoint),
        "watch": path,
        "webhook": _secrets,
        "webhook-secret-file": path,
        "notify": _secrets,
        "lang": _checked(open_pack, code_or_path),
        "keep": lambda value: parse_duration(str(value)),
        "max-size": lambda value: parse_size(str(value)),
        "keep-audio": lambda value: parse_duration(str(value)),
        "recheck": _truth,
        "recheck-model": folder_or_name,
        "mic": _microphone,
        "audiosocket": _checked(Address.parse),
        "rtp": _checked(Address.parse),
        "sip": _checked(Address.parse),
        "sip-ports": lambda value: parse_ports(_text(value)),
        "sip-public": _checked(check_host),
        "allow": _checked(AllowList, _texts),
        "spool": lambda value: tuple(map(path, _texts(value))),
        "speakers": _speakers,
        "timezone": _checked(zone_named),
        "name-pattern": _checked(name_pattern),
        "encoding": _checked(Encoding.parse),
        "metrics": _checked(Address.parse),
        "key": path,
        "clients": path,
        "insecure": _truth,
        "http": _checked(Address.parse),
        "http-url": _text,
        "http-proxied": _truth,
        "tls-cert": path,
        "tls-key": path,
    }


def _read_file(path: Path) -> dict[str, Any]:
    try:
        table = read_toml(path)
    except PhonespotError as error:
        raise SettingsError(str(error)) from error
    readers, values = _readers(path.absolute().parent), dict[str, Any]()
    for key, value in table.items():
        flag, name = key.replace("_", "-"), key.replace("-", "_")
        if flag not in readers:
            close = difflib.get_close_matches(flag.lower(), readers, 1)
            advice = f"did you mean `{close[0]}`?" if close else f"use {', '.join(readers)}"
            raise SettingsError(f"{path}: there is no key `{key}`; {advice}")
        try:
            if name in values:
                raise ValueError("it is given twice")
            values[name] = readers[flag](value)
        except (ValueError, RuntimeError, PhonespotError) as error:
            raise SettingsError(f"{path}: key `{key}`: {error}") from error
    return values


def load_settings(config: Path | None, flags: Mapping[str, Any]) -> Settings:
    """A flag that is not None overrides the file."""
    given = {name: value for name, value in flags.items() if value is not None}
    settings = replace(Settings(), **{**(_read_file(config) if config else {}), **given})
    if (settings.key is None) != (settings.clients is None):
        raise SettingsError("`key` and `clients` go together: the daemon's key, and whom to admit")
    if (settings.tls_cert is None) != (settings.tls_key is None):
        raise SettingsError("`tls-cert` and `tls-key` go together")
    if not settings.http and (settings.http_url or settings.http_proxied or settings.tls_cert):
        raise SettingsError("each of `http-url`, `http-proxied` and `tls-cert` needs `http`")
    if settings.key and settings.insecure:
        raise SettingsError("give `key` or `insecure`, not both")
    return settings
