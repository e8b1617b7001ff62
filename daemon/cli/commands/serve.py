"""`phonespot serve`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from phonespot.cli import options, rechecking
from phonespot.cli.messages import printable
from phonespot.errors import PhonespotError
from phonespot.quantities import parse_duration

_AUDIO, _ACCESS, _WEB = "Audio in", "Access over the network", "The console and the HTTP API"
_ALERTS = "Alerts"


def _option(metavar: str, meaning: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel=panel)


def _check(flag: str, parse: Callable[[Any], object], value: object) -> None:
    try:
        if value is not None:
            parse(value)
    except PhonespotError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from error


def serve(
    device: Annotated[
        str | None,
        typer.Argument(help="After --mic: a name or number from `phonespot devices`."),
    ] = None,
    index: options.Index = None,
    rpc: options.Rpc = None,
    events: Annotated[
        str | None, _option("ENDPOINT", "Publish alerts here, not beside --rpc.", _ALERTS)
    ] = None,
    watch: Annotated[
        Path | None, _option("FILE", "Rules in a .toml file, or else one query a line.", _ALERTS)
    ] = None,
    webhook: Annotated[
        list[str] | None, _option("URL", "Post each alert here, as signed JSON.", _ALERTS)
    ] = None,
    webhook_secret_file: Annotated[
        Path | None, _option("FILE", "In place of $PHONESPOT_WEBHOOK_SECRET.", _ALERTS)
    ] = None,
    notify: Annotated[
        list[str] | None, _option("URL", "Send each alert as text, through Apprise.", _ALERTS)
    ] = None,
    config: Annotated[
        Path | None, _option("FILE", "Settings in TOML, under these names. Flags override them.")
    ] = None,
    lang: Annotated[
        str | None, typer.Option(metavar="CODE", help=options.LANGUAGE_HELP, show_default="en")
    ] = None,
    keep: options.Keep = None,
    max_size: options.MaxSize = None,
    keep_audio: Annotated[
        float | None,
        typer.Option(
            parser=options.usage_checked(parse_duration),
            metavar="AGE",
            help="Store live audio for this long, such as 30d, to play it and to recheck hits.",
        ),
    ] = None,
    metrics: Annotated[str | None, _option("HOST:PORT", "Serve Prometheus metrics.")] = None,
    mic: Annotated[
        bool,
        typer.Option("--mic", help="Listen to DEVICE, or the default one.", rich_help_panel=_AUDIO),
    ] = False,
    audiosocket: Annotated[
        str | None, _option("HOST:PORT", "Take calls from Asterisk's AudioSocket.", _AUDIO)
    ] = None,
    rtp: Annotated[str | None, _option("HOST:PORT", "Take RTP streams.", _AUDIO)] = None,
    sip: Annotated[str | None, _option("HOST:PORT", "Take SIPREC, on UDP and TCP.", _AUDIO)] = None,
    sip_ports: Annotated[
        str | None, _option("FIRST-LAST", "UDP ports for its audio; 21000-22999 if unset.", _AUDIO)
    ] = None,
    sip_public: Annotated[
        str | None, _option("ADDRESS", "Behind NAT: our address as SIP senders see it.", _AUDIO)
    ] = None,
    spool: Annotated[
        list[Path] | None, _option("DIR", "Index the recordings that appear here.", _AUDIO)
    ] = None,
    speakers: options.Speakers = None,
    timezone: options.Timezone = None,
    name_pattern: options.NamePattern = None,
    encoding: options.Encoding = None,
    allow: Annotated[
        list[str] | None,
        _option("NETWORK", "Who may send AudioSocket, RTP and SIP, in place of loopback.", _ACCESS),
    ] = None,
    key: Annotated[
        Path | None, _option("FILE", "Use CURVE, with this .key_secret file.", _ACCESS)
    ] = None,
    clients: Annotated[
        Path | None, _option("DIR", "With --key: admit the .key files in this folder.", _ACCESS)
    ] = None,
    insecure: Annotated[
        bool,
        typer.Option(
            "--insecure", help="Open ZeroMQ to the network without CURVE.", rich_help_panel=_ACCESS
        ),
    ] = False,
    http: Annotated[str | None, _option("HOST:PORT", "Serve them here.", _WEB)] = None,
    http_url: Annotated[
        str | None, _option("URL", "Their address as users know it, if it differs.", _WEB)
    ] = None,
    http_proxied: Annotated[
        bool,
        typer.Option("--http-proxied", help="A proxy in front does the TLS.", rich_help_panel=_WEB),
    ] = False,
    tls_cert: Annotated[Path | None, _option("FILE", "A certificate chain, as PEM.", _WEB)] = None,
    tls_key: Annotated[Path | None, _option("FILE", "Its private key.", _WEB)] = None,
    recheck: rechecking.Recheck = None,
    recheck_model: rechecking.Model = None,
) -> None:
    """Run the daemon: take live audio and answer queries over ZeroMQ."""
    from phonespot.audio.headerless import Encoding
    from phonespot.catalogue.file_names import Naming
    from phonespot.inputs.network import Address, AllowList, check_host, parse_ports
    from phonespot.server import daemon
    from phonespot.server.journal import start_log
    from phonespot.server.settings import DEFAULT_MICROPHONE, load_settings

    if device is not None and not mic:
        raise typer.BadParameter(f"{device!r} is not expected; a device goes after --mic")
    addresses = {
        "audiosocket": audiosocket,
        "rtp": rtp,
        "sip": sip,
        "metrics": metrics,
        "http": http,
    }
    for name, address in addresses.items():
        _check(f"--{name}", Address.parse, address)
    _check("--encoding", Encoding.parse, encoding)
    _check("--sip-ports", parse_ports, sip_ports)
    _check("--sip-public", check_host, sip_public)
    _check("--allow", AllowList, allow)
    Naming.of(timezone, name_pattern)  # before the kernels load
    flags = {
        **addresses,
        "index": index,
        "rpc": rpc,
        "events": events,
        "watch": watch,
        "webhook": tuple(webhook) if webhook else None,
        "webhook_secret_file": webhook_secret_file,
        "notify": tuple(notify) if notify else None,
        "lang": lang,
        "keep": keep,
        "max_size": max_size,
        "keep_audio": keep_audio,
        "recheck": recheck,
        "recheck_model": recheck_model,
        "mic": (device or DEFAULT_MICROPHONE) if mic else None,
        "sip_ports": parse_ports(sip_ports) if sip_ports else None,
        "sip_public": sip_public,
        "allow": tuple(allow) if allow else None,
        "spool": tuple(spool) if spool else None,
        "speakers": tuple(options.details_of(speakers, []).speakers) or None,
        "timezone": timezone,
        "name_pattern": name_pattern,
        "encoding": encoding,
        "key": key,
        "clients": clients,
        "insecure": insecure or None,
        "http_url": http_url,
        "http_proxied": http_proxied or None,
        "tls_cert": tls_cert,
        "tls_key": tls_key,
    }
    start_log(printable)
    settings = load_settings(config, flags)
    daemon.serve(settings, options.pack_for(settings.lang), lambda: load_settings(config, flags))
