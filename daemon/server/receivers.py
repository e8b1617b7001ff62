"""Where the settings say that alerts go."""

from phonespot.alerts.delivery import Sender
from phonespot.server.settings import Settings


def senders_of(settings: Settings) -> list[Sender]:
    senders: list[Sender] = []
    if settings.webhook:
        from phonespot.alerts.webhook import Webhook, signing_keys

        keys, urls = signing_keys(settings.webhook_secret_file), dict.fromkeys(settings.webhook)
        senders += [Webhook(number, url, keys) for number, url in enumerate(urls, 1)]
    if settings.notify:
        from phonespot.alerts.notifier import Notifier

        senders += [Notifier(n, url) for n, url in enumerate(dict.fromkeys(settings.notify), 1)]
    return senders
