"""Posting alerts, signed as the Standard Webhooks specification says."""

import base64
import hmac
import http.client
import logging
import os
import re
import socket
import ssl
import threading
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import msgspec

from phonespot.alerts import delivery
from phonespot.alerts.delivery import DeliveryError
from phonespot.errors import PhonespotError
from phonespot.records.results import Event
from phonespot.text_files import read_text

SECRET_VARIABLE = "PHONESPOT_WEBHOOK_SECRET"
_SECRET_PREFIX, _SHORTEST_SECRET = "whsec_", 24  # bytes
_HOW_TO_MAKE = 'make one with: echo "whsec_$(head -c 32 /dev/urandom | base64)"'
_URL_PUNCTUATION = "!$%&'()*+,/:;=?@[]~"

logger = logging.getLogger(__name__)


def signing_keys(file: Path | None) -> list[bytes]:
    """Several, while a receiver moves from one to the next."""
    texts = (read_text(file, 1 << 20) if file else os.environ.get(SECRET_VARIABLE, "")).split()
    origin = file or f"${SECRET_VARIABLE}"
    try:
        bare = [text.removeprefix(_SECRET_PREFIX).rstrip("=") for text in texts]
        keys = [base64.b64decode(text + "=" * (-len(text) % 4), validate=True) for text in bare]
    except ValueError:
        raise PhonespotError(f"the secret in {origin} is not base64; {_HOW_TO_MAKE}") from None
    if not (keys and all(keys)):
        raise PhonespotError(f"webhooks are signed, and {origin} has no secret; {_HOW_TO_MAKE}")
    if min(map(len, keys)) < _SHORTEST_SECRET:
        logger.warning("the secret in %s is short enough to guess; %s", origin, _HOW_TO_MAKE)
    return keys


class Webhook:
    """http.client follows no redirect and uses no proxy, so an alert goes only where it is sent."""

    def __init__(self, number: int, url: str, keys: Sequence[bytes]) -> None:
        try:
            parts = urlsplit(url)
            host, port = (parts.hostname or "").encode("idna").decode(), parts.port
            if parts.scheme not in ("http", "https") or not re.fullmatch("[!-~]+", host):
                raise ValueError
        except ValueError:
            raise PhonespotError(f"webhook {number} is not an http:// or https:// URL") from None
        self.url, self.name, self._keys = url, f"webhook {number} ({host})", keys
        self._tls = ssl.create_default_context() if parts.scheme == "https" else None
        self._address = host, port or (443 if self._tls else 80)
        target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        self._target = quote(os.fsencode(target), _URL_PUNCTUATION)
        self._headers = {"Content-Type": "application/json", "User-Agent": "phonespot"}
        if parts.username is not None:
            user = os.fsencode(f"{unquote(parts.username)}:{unquote(parts.password or '')}")
            self._headers["Authorization"] = f"Basic {base64.b64encode(user).decode()}"

    def send(self, alert: Event) -> None:
        body, now = msgspec.json.encode(alert), str(int(time.time()))
        signed = f"{alert.id}.{now}.".encode() + body
        digests = (base64.b64encode(hmac.digest(key, signed, "sha256")) for key in self._keys)
        headers = self._headers | {
            "webhook-id": alert.id,
            "webhook-timestamp": now,
            "webhook-signature": " ".join(f"v1,{digest.decode()}" for digest in digests),
        }
        status, wait = self._post(body, headers)
        if not 200 <= status < 300:
            cause = f"it answered {status}" + ", and no redirect is followed" * (status // 100 == 3)
            raise DeliveryError(cause, float(wait) if wait.isdecimal() else 0)

    def _post(self, body: bytes, headers: dict[str, str]) -> tuple[int, str]:
        """The status, and the Retry-After header."""
        seconds, began = delivery.TIMEOUT_SECONDS, time.monotonic()
        link = (
            http.client.HTTPSConnection(*self._address, timeout=seconds, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(*self._address, timeout=seconds)
        )
        # A socket's time-out is for each read, and an answer may come a byte at a time.
        timer = threading.Timer(seconds, _hang_up, [link])
        timer.daemon = True
        timer.start()
        try:
            with closing(link):
                link.connect()
                if time.monotonic() - began < seconds:
                    link.request("POST", self._target, body, headers)
                    with link.getresponse() as answer:
                        return answer.status, answer.getheader("Retry-After", "")
        except (OSError, http.client.HTTPException) as error:
            if time.monotonic() - began < seconds:
                cause = error.strerror if isinstance(error, OSError) else "its answer is not HTTP"
                raise DeliveryError(cause or "it hung up") from None
        finally:
            timer.cancel()
        raise DeliveryError(f"it did not answer in {seconds:g} s")


def _hang_up(link: http.client.HTTPConnection) -> None:
    with suppress(OSError):
        if connected := link.sock:
            socket.socket.shutdown(connected, socket.SHUT_RDWR)  # beneath any TLS
