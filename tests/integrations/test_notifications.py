"""Against a real SMTP server and a real HTTP server, on loopback."""

import json
import ssl
import threading
import time
from contextlib import ExitStack
from email import message_from_bytes, policy
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from zoneinfo import ZoneInfo

import pytest
from aiosmtpd.controller import Controller as SmtpServer
from aiosmtpd.smtp import AuthResult
from cryptography.hazmat.primitives.serialization import Encoding

from kilnctl.config.notifications import Email, Webhook
from kilnctl.config.reference import reference_config
from kilnctl.historian.store import Store, StoredEvent
from kilnctl.integrations.chat import format_of
from kilnctl.integrations.notices import Notice, post_webhook, send_email
from kilnctl.io.opcua.certificates import make_identity
from kilnctl.runtime.service.job import Job, ServiceState
from kilnctl.runtime.service.jobs.notifying import Channel
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import AlarmChanged
from kilnctl.vocabulary.languages import language
from kilnctl.vocabulary.messages import say
from tests.support.processes import free_port, kilnctl, wait_for


def alarm(name, priority="high", change="raised", ago=0):
    return Event(
        time.time() - ago, "alarm", name, f"{name} {change}.", data={"change": change, "priority": priority}
    )


@pytest.fixture
def hook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.requests.append((self.path, self.headers["Authorization"], body))
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(server.answer)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.answer = [], 204, b""
        server.url = f"http://127.0.0.1:{server.server_port}/alarms?key=1"
        server.names = lambda: [[each["name"] for each in body["alarms"]] for *_, body in server.requests]
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path) as store:
        yield store


@pytest.fixture
def make_channel(tmp_path, store, hook):
    (tmp_path / "token").write_text("sesame\n")
    config = reference_config(
        [f"notifications.webhook.url={hook.url}", "notifications.webhook.token_file=token"]
    )

    def send(notice, _):
        post_webhook(tmp_path, config.notifications.webhook, notice)

    return lambda: Channel("webhook", send, Job(config, ServiceState(tmp_path)), store)


def test_only_fresh_alarms_of_the_chosen_priority_are_sent(store, hook, make_channel):
    channel = make_channel()
    for event in (
        alarm("old", ago=90_000),
        alarm("a"),
        alarm("b", "medium"),
        alarm("a", change="acknowledged"),
    ):
        store.add_event(event)
    channel.attend(0)
    channel.attend(1000)
    assert hook.names() == [["a"]]
    assert hook.requests[0][:2] == ("/alarms?key=1", "Bearer sesame")


def test_a_polish_site_is_told_in_polish_with_the_same_keys_and_status_words(tmp_path, store, hook):
    config = reference_config([f"notifications.webhook.url={hook.url}"], language="pl", name="Zakład")

    def send(notice, _):
        post_webhook(tmp_path, config.notifications.webhook, notice)
        lines.extend(notice.lines)

    lines, channel = [], Channel("webhook", send, Job(config, ServiceState(tmp_path)), store)
    store.add_event(AlarmChanged("low_oxygen", "cleared", "high", label=say("Low oxygen")).at(time.time()))
    channel.attend(0)
    ((*_, body),) = hook.requests
    assert body["text"] == "Zakład: Niskie stężenie tlenu: powrót do normy."
    assert [(each["name"], each["change"]) for each in body["alarms"]] == [("low_oxygen", "cleared")]
    assert lines[0].endswith(" UTC  Niskie stężenie tlenu: powrót do normy.")


def test_a_flood_is_bundled_after_three_messages_and_none_is_lost(store, hook, make_channel):
    channel = make_channel()
    for second in range(121):
        store.add_event(alarm(str(second)))
        channel.attend(1000 + second)
    assert hook.names() == [["0"], ["1"], ["2"], [str(second) for second in range(3, 121)]]


@pytest.mark.parametrize("status", [500, 302])
def test_a_failure_is_retried_ever_more_slowly_and_across_a_restart(store, hook, make_channel, status):
    channel, hook.status = make_channel(), status
    store.add_event(alarm("a"))
    for second in range(30):
        channel.attend(second)
    assert hook.names() == [["a"]] * 4  # at 0, 2, 6 and 14 s
    assert f"answered {status}" in channel.trouble and "key=1" not in channel.trouble
    hook.status = 200
    make_channel().attend(0)
    make_channel().attend(0)
    assert hook.names() == [["a"]] * 5


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.filterwarnings("ignore:.*(login_data|Requiring AUTH)")
def test_mail_is_encrypted_and_signed_in_and_a_name_cannot_add_a_header(tmp_path, security):
    identity = make_identity(tmp_path, "mail", hosts=["127.0.0.1"])
    (tmp_path / "mail.pem").write_bytes(identity.certificate.public_bytes(Encoding.PEM))
    (tmp_path / "password").write_text("sesame")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(tmp_path / "mail.pem", tmp_path / "certificates/mail.key")
    received = []

    class Mailbox:
        async def handle_DATA(self, server, session, envelope):
            received.append(envelope)
            return "250 OK"

    server = SmtpServer(
        Mailbox(),
        hostname="127.0.0.1",
        port=free_port(),
        ready_timeout=60,
        server_hostname="mail",
        auth_required=True,
        auth_require_tls=security == "starttls",
        authenticator=lambda *given: AuthResult(success=given[-1].password == b"sesame", handled=False),
        **{"tls_context" if security == "starttls" else "ssl_context": context},
    )
    keys = {"host": "127.0.0.1", "port": server.port, "security": security, "user": "kiln"}
    keys |= {"password_file": "password", "sender": "kiln@example.com", "to": ["shift@example.com"]}
    event = StoredEvent(0, "alarm", "a", "Too hot: 1210 °C.", data={"change": "raised"})
    notice = Notice("Zakład\r\nBcc: other@example.com", True, [event])
    with ExitStack() as stack:
        server.start()
        stack.callback(server.stop)
        with pytest.raises(InputError, match="CERTIFICATE_VERIFY_FAILED"):
            send_email(tmp_path, Email(**keys), notice)
        send_email(tmp_path, Email(**keys, ca_file="mail.pem"), notice)
        (tmp_path / "password").write_text("wrong")
        with pytest.raises(InputError, match="535"):
            send_email(tmp_path, Email(**keys, ca_file="mail.pem"), notice)
    (envelope,) = received
    message = message_from_bytes(envelope.content, policy=policy.default)
    assert (envelope.rcpt_tos, message["Bcc"]) == (["shift@example.com"], None)
    assert message["Subject"] == "SIMULATED Zakład Bcc: other@example.com: Too hot: 1210 °C."
    assert "1970-01-01T00:00:00Z  Too hot: 1210 °C." in message.get_content()


def test_a_refused_recipient_is_retried_alone_also_after_a_restart_and_the_worst_alarm_leads(tmp_path, store):
    received, refusing = [], {"b@example.com"}

    class Mailbox:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address in refusing:
                return "450 Mailbox busy"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            received.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
            return "250 OK"

    server = SmtpServer(Mailbox(), hostname="127.0.0.1", port=free_port(), ready_timeout=60)
    to = ["a@example.com", "b@example.com"]
    email = Email(host="127.0.0.1", port=server.port, security="none", sender="kiln@example.com", to=to)
    job = Job(reference_config(["notifications.priority=low"]), ServiceState(tmp_path))
    new_channel = partial(Channel, "email", partial(send_email, tmp_path, email), job, store, to)
    channel = new_channel()
    for event in (alarm("over", change="cleared"), alarm("slight", "low"), alarm("grave")):
        store.add_event(event)
    with ExitStack() as stack:
        server.start()
        stack.callback(server.stop)
        for second in range(10):
            channel.attend(second)
        assert "refused b@example.com: 450 Mailbox busy" in channel.trouble
        refusing.clear()
        channel = new_channel()
        channel.attend(0)
        store.add_event(alarm("later"))
        channel.attend(1)
    assert [recipients for recipients, _ in received] == [to[:1], to[1:], to]
    first, again, later = (message for _, message in received)
    assert first["Subject"] == "Reference plant: grave raised. (and 2 more)"
    assert [line.split()[1] for line in first.get_content().splitlines()] == ["grave", "slight", "over"]
    assert first["Message-ID"] == again["Message-ID"] != later["Message-ID"]


MARKS = "<!channel> [here](http://example.com) *now* & Żółć"
FLOOD = [
    StoredEvent(0, "alarm", f"a{n}", MARKS * 30, data={"change": "raised", "priority": "high"})
    for n in range(500)
]


def test_teams_gets_an_adaptive_card_of_plain_runs_that_fits_its_limit(tmp_path, hook):
    post = partial(post_webhook, tmp_path, Webhook(url=hook.url, format="teams"), Notice(MARKS, False, FLOOD))
    post()
    (attachment,) = (body := hook.requests[0][2])["attachments"]
    assert (body["type"], attachment["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    runs = [run for block in attachment["content"]["body"] for run in block["inlines"]]
    assert {run["type"] for run in runs} == {"TextRun"} and runs[0]["text"].startswith(MARKS)
    assert runs[-1]["text"].startswith(f"And {502 - len(runs)} more") and len(json.dumps(body)) < 28_000
    hook.status, hook.answer = 200, b"Microsoft Teams endpoint returned HTTP error 429"
    with pytest.raises(InputError, match="HTTP error 429"):
        post()


def test_slack_gets_text_that_can_mention_nobody(tmp_path, hook):
    hook.status, hook.answer = 200, b"ok"
    post_webhook(tmp_path, Webhook(url=hook.url, format="slack"), Notice(MARKS, False, FLOOD))
    body = hook.requests[0][2]
    assert body["text"].startswith("&lt;!channel&gt;") and "<" not in json.dumps(body)
    texts = [block["text"] for block in body["blocks"]]
    assert len(texts) <= 50 and all(it["type"] == "plain_text" and len(it["text"]) <= 3000 for it in texts)


def test_the_format_follows_the_host():
    hosts = "hooks.slack.com", "a.webhook.office.com", "a.westeurope.logic.azure.com", "myhooks.slack.com"
    assert [format_of(host) for host in hosts] == ["slack", "teams", "teams", "json"]


@pytest.mark.parametrize(
    ("setting", "says"),
    [
        ("webhook.url=file:///etc/hostname", "http://"),
        ("webhook.url=http://me:secret@127.0.0.1/", "no user name"),
        ("webhook.token_env=X", "either url or url_env"),
        ("email={host: localhost, sender: a b, to: [a@b]}", "plain address"),
        ("email={host: localhost, sender: a@b, to: [a@b], user: me}", "password_env"),
    ],
)
def test_a_bad_setting_is_named(setting, says):
    with pytest.raises(InputError, match=says):
        reference_config([f"notifications.{setting}"])


@pytest.mark.long
def test_a_webhook_added_to_a_running_plant_hears_of_a_trip(rig, hook):
    rig.edit("notifications:\n", f'notifications:\n  webhook: {{ url: "{hook.url}" }}\n')
    rig.edit("  priority: high", "  priority: low\n  spacing: 1s")
    kilnctl("reload", rig.site, "--yes")
    rig.proxy.falsify(afterburner_o2=3.0)
    wait_for(lambda: any("low_oxygen" in names for names in hook.names()))
    assert hook.requests[-1][2]["simulated"]


def test_people_are_told_the_time_on_the_sites_clocks():
    event = StoredEvent(1782867600, "alarm", "a", "Hot.", data={"change": "raised"})
    notice = Notice("A", False, [event], language("pl"), ZoneInfo("Europe/Warsaw"))
    assert notice.lines == ["01.07.2026 03:00:00 CEST  Hot."]
    assert notice.plain()["alarms"][0]["time"] == "2026-07-01T01:00:00Z"


def test_people_are_told_a_signals_label_and_programs_its_name():
    event = StoredEvent(
        0, "alarm", "a", say("{contact} is on", contact="bypass_open"), data={"change": "raised"}
    )
    notice = Notice("A", False, [event], labels={"bypass_open": "Emergency stack open"})
    assert notice.headline == "A: Emergency stack open is on"
    assert notice.lines[0].endswith("  Emergency stack open is on")
    assert notice.plain()["text"] == "A: bypass_open is on"
