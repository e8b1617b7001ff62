import base64
import io
import json
import logging
import random
import shutil
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, closing, suppress

import pytest
from standardwebhooks import Webhook as Verifier
from standardwebhooks import WebhookVerificationError

from phonespot import PhonespotError
from phonespot.alerts import delivery
from phonespot.alerts.delivery import Deliveries, DeliveryError
from phonespot.alerts.log import AlertLog
from phonespot.alerts.log_file import log_status
from phonespot.alerts.notifier import Notifier
from phonespot.alerts.webhook import SECRET_VARIABLE, Webhook, signing_keys
from phonespot.server.settings import load_settings

KEYS = [bytes(range(32)), bytes(range(1, 25))]
SECRETS = [f"whsec_{base64.b64encode(key).decode()}" for key in KEYS]
HOSTILE = "<!channel> @everyone [x](y) <b>\r\nBcc: z"


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(delivery, "_FIRST_PAUSE", 0.001)
    monkeypatch.setattr(delivery, "_LAST_WORDS_SECONDS", 0.2)


def hook(receiver, path="/", number=1):
    return Webhook(number, f"http://{receiver.address}{path}", KEYS)


def test_the_reference_library_accepts_each_signature(receiver, alert, monkeypatch):
    monkeypatch.setenv(SECRET_VARIABLE, f"{SECRETS[0].rstrip('=')}\n{SECRETS[1]}\n")
    url = f"http://ann:p%40ss@{receiver.address}/in box?k=é"
    Webhook(1, url, signing_keys(None)).send(alert(id="c1-1", tags={"from": HOSTILE}))
    ((path, headers, body),) = receiver.posts
    assert [Verifier(each).verify(body, headers)["tags"]["from"] for each in SECRETS] == [
        HOSTILE
    ] * 2
    assert (path, headers["webhook-id"]) == ("/in%20box?k=%C3%A9", "c1-1")
    assert base64.b64decode(headers["Authorization"].split()[1]) == b"ann:p@ss"
    with pytest.raises(WebhookVerificationError):
        Verifier(SECRETS[0]).verify(body + b" ", headers)


def test_alerts_come_in_order_through_failures_and_restarts(receiver, alert, tmp_path, wait_until):
    chance, taken = random.Random(0), []

    def answer(_):
        if (fate := chance.random()) < 0.5:
            return None if fate < 0.25 else (500, {})
        taken.append(receiver.seqs[-1])
        return 200, {}

    receiver.answer = answer
    for run in range(4):
        with closing(AlertLog(tmp_path)) as log, closing(Deliveries(log, [hook(receiver)])):
            for _ in range(5):
                log.add(alert())
            wait_until(lambda run=run: run < 3 or 20 in taken)
    assert [*dict.fromkeys(taken)] == [*range(1, 21)] and receiver.seqs == sorted(receiver.seqs)
    assert len({headers["webhook-id"] for _, headers, _ in receiver.posts}) == 20


def test_a_stuck_receiver_holds_up_no_other_and_gets_nothing_forgotten(
    receiver, alerts, alert, wait_until
):
    moving = threading.Event()
    receiver.answer = lambda post: (post.path == "/well" or moving.wait(120)) and (200, {})

    def seqs_at(path):
        return [json.loads(body)["seq"] for at, _, body in receiver.posts if at == path]

    with closing(Deliveries(alerts, [hook(receiver, "/stuck"), hook(receiver, "/well", 2)])):
        for call in ("c1", "c2", "c3"):
            alerts.add(alert(call))
        wait_until(lambda: seqs_at("/well") == [1, 2, 3])
        alerts.forget({"c2"})
        moving.set()
        wait_until(lambda: 3 in seqs_at("/stuck"))
    assert seqs_at("/stuck") == [1, 3]


def test_a_pause_outlasts_a_restart_and_shows_without_its_secret(
    receiver, alert, tmp_path, wait_until, caplog
):
    receiver.answer = lambda _: (429, {"Retry-After": "200"})
    for _ in range(2):
        with closing(AlertLog(tmp_path)) as log, closing(Deliveries(log, [hook(receiver, "/T0K")])):
            log.add(alert())
            log.flush()
            wait_until(lambda: log_status(tmp_path).receivers[0].failures)
    (state,) = log_status(tmp_path).receivers
    assert (state.receiver, state.waiting, state.failures) == ("webhook 1 (127.0.0.1)", 2, 1)
    assert receiver.seqs == [1] and "429" in state.error and "429" in caplog.text
    assert "T0K" not in caplog.text
    assert not any(b"T0K" in path.read_bytes() for path in tmp_path.iterdir())
    with closing(AlertLog(tmp_path)) as log, closing(Deliveries(log, [])):
        assert log_status(tmp_path).receivers == []


def test_no_redirect_is_followed(receiver, alert):
    receiver.answer = lambda _: (307, {"Location": f"http://{receiver.address}/elsewhere"})
    with pytest.raises(DeliveryError, match="no redirect"):
        hook(receiver).send(alert())
    assert len(receiver.posts) == 1


def test_an_answer_that_trickles_in_is_timed_out(receiver, alert, monkeypatch):
    def trickle(post):
        with suppress(OSError):
            while post.wfile.write(b"H"):
                time.sleep(0.02)

    monkeypatch.setattr(delivery, "TIMEOUT_SECONDS", 0.3)
    receiver.answer = trickle
    with pytest.raises(DeliveryError, match="did not answer"):
        hook(receiver).send(alert())


def test_a_bad_setting_is_refused_without_being_quoted(tmp_path, monkeypatch):
    def configured(text):
        (tmp_path / "p.toml").write_text(text)
        load_settings(tmp_path / "p.toml", {})

    monkeypatch.setenv(SECRET_VARIABLE, "T0K is not base64!")
    (tmp_path / "empty").touch()
    for attempt, cause in [
        (lambda: signing_keys(None), "not base64"),
        (lambda: signing_keys(tmp_path / "empty"), "has no secret"),
        (lambda: Webhook(2, "ftp://127.0.0.1/T0K", KEYS), "webhook 2"),
        (lambda: Webhook(2, "http://127.0.0.1:T0K/", KEYS), "webhook 2"),
        (lambda: Webhook(2, "http:///T0K", KEYS), "webhook 2"),
        (lambda: Notifier(3, "nonesuch://T0K"), "notify 3"),
        (lambda: configured("webhook = http://127.0.0.1/T0K"), "not TOML"),
        (lambda: configured('notify = [["json://127.0.0.1/T0K"]]'), "key `notify`"),
    ]:
        with pytest.raises(PhonespotError, match=cause) as refusal:
            attempt()
        assert "T0K" not in str(refusal.value)


def test_text_stays_text_in_chat_and_in_html(receiver, alert, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler(journal := io.StringIO())])
    tagged = alert(tags={"from": HOSTILE}, speaker="caller", context="a refund please")
    Notifier(1, f"mmost://{receiver.address}/T0K").send(tagged)
    Notifier(2, f"json://{receiver.address}/T0K?format=html").send(tagged)
    chat, html = (json.loads(body) for _, _, body in receiver.posts)
    assert "a refund please" in chat["text"] and not set("<@[") & set(chat["text"])
    assert "&lt;b&gt;" in html["message"] and "<" not in html["message"]
    receiver.answer = lambda _: (500, {})
    with pytest.raises(DeliveryError):
        Notifier(1, f"mmost://{receiver.address}/T0K").send(tagged)
    assert "T0K" not in journal.getvalue()


def test_a_message_arrives_through_mosquitto(alerts, alert, wait_until):
    if not (broker := shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")):
        pytest.skip("mosquitto is not installed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    sender = Notifier(1, f"mqtt://127.0.0.1:{port}/calls/alerts?qos=1&retain=yes")
    with ExitStack() as running:
        server = running.enter_context(
            subprocess.Popen([broker, "-p", port], stderr=subprocess.PIPE)
        )
        running.callback(server.terminate)
        wait_until(lambda: b"running" in server.stderr.readline())
        running.enter_context(closing(Deliveries(alerts, [sender])))
        alerts.linker = lambda _: "https://console.example/c1"
        alerts.add(alert(speaker="caller", tags={"to": "201\n"}, start=62))
        command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", port, "-t", "calls/#", "-C", "1"]
        message = subprocess.check_output(command, text=True, timeout=120)
    assert message == (
        'refunds: caller said "refund" at 1:02 in the call to 201  (line 1), score 0.90 '
        "https://console.example/c1\n"
    )
