"""An alert as a line of text, sent through Apprise to chat, e-mail, MQTT and the like."""

import logging

from phonespot.alerts import delivery
from phonespot.alerts.delivery import DeliveryError
from phonespot.errors import PhonespotError
from phonespot.extras import how_to_add
from phonespot.records.results import Event

_LONGEST_PIECE = 200  # characters
_TAGS_SHOWN = ("from", "to")
# These carry text as it is. Chat services read mentions and links even in plain text.
_LITERAL = {"mailto", "mqtt", "json", "xml", "form", "syslog", "rsyslog"}
_DEFUSED = str.maketrans({"<": "‹", ">": "›", "@": "＠", "[": "［", "]": "］"})


def line_of(alert: Event) -> str:
    minutes, seconds = divmod(int(alert.end if alert.missing else alert.start), 60)
    who, when = _plain(alert.speaker or "somebody"), f"{minutes}:{seconds:02}"
    deed = f'{who} said "{_plain(alert.context or alert.query)}" at {when}'
    if alert.missing:
        deed = f'"{_plain(alert.query)}" was not said by {when}'
    parties = [f" {key} {_plain(alert.tags[key])}" for key in _TAGS_SHOWN if key in alert.tags]
    call = f"the {'call' if alert.live else 'recording'}{''.join(parties)} ({_plain(alert.stream)})"
    return f"{_plain(alert.rule)}: {deed} in {call}, score {alert.score:.2f}"


def _plain(text: str) -> str:
    shown = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_PIECE])
    return shown + "…" * (len(text) > _LONGEST_PIECE)


class Notifier:
    def __init__(self, number: int, url: str) -> None:
        try:
            import apprise
        except ImportError:
            raise PhonespotError(f"`notify` needs: {how_to_add('notify')}") from None
        for name in ("apprise", "urllib3"):  # they quote addresses, which hold the tokens
            logging.getLogger(name).propagate = False
        asset = apprise.AppriseAsset(async_mode=False, interpret_emojis=False)
        service = apprise.Apprise.instantiate(url, asset=asset)
        if service is None:
            raise PhonespotError(f"notify {number} is not a URL that Apprise knows")
        self._apprise, self._has_title = apprise.Apprise(service, asset), bool(service.title_maxlen)
        kind = url.strip().partition(":")[0].lower()
        self._is_literal = kind.removesuffix("s") in _LITERAL
        self.url, self.name = url, f"notify {number} ({kind})"

    def send(self, alert: Event) -> None:
        title, body = f"phonespot: {_plain(alert.rule)}" * self._has_title, line_of(alert)
        if not self._is_literal:
            title, body = title.translate(_DEFUSED), body.translate(_DEFUSED)
        if not self._apprise.notify(
            f"{body} {alert.link}" if alert.link else body,
            title,
            body_format="text",
            interpret_escapes=False,
            timeout=delivery.TIMEOUT_SECONDS,
        ):
            raise DeliveryError("it did not take the message; try its URL with `apprise -vv`")
