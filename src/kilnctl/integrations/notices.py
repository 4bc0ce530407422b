"""A message about alarms, and its two ways out."""

import hashlib
import json
import smtplib
import ssl
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, tzinfo
from email.message import EmailMessage
from email.utils import formatdate
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit, urlunsplit

from kilnctl.config.notifications import Email, Webhook, web_address
from kilnctl.config.secrets import read_secret
from kilnctl.controller.labels import labelled
from kilnctl.historian.store import StoredEvent
from kilnctl.integrations import chat
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import AlarmChanged
from kilnctl.vocabulary.languages import ENGLISH, Language
from kilnctl.vocabulary.messages import Moment, english, joined, one_line, say
from kilnctl.vocabulary.times import format_time

PRIORITIES = ("high", "medium", "low")
_TIMEOUT_S = 10.0
_LONGEST_SUBJECT = 150


@dataclass(frozen=True)
class Notice:
    site: str
    simulated: bool
    alarms: Sequence[StoredEvent]
    language: Language = ENGLISH
    zone: tzinfo = UTC
    labels: Mapping[str, str] = field(default_factory=dict)  # shown to people in place of names

    @property
    def worst_first(self) -> list[StoredEvent]:
        """Alarms that rose, by priority, and then those that only returned to normal.

        One alarm's changes stay together and in order, so that its last line tells how it stands.
        """
        by_name: dict[str, list[StoredEvent]] = {}
        for event in self.alarms:
            by_name.setdefault(event.subject, []).append(event)
        return [event for events in sorted(by_name.values(), key=_rank) for event in events]

    @property
    def headline(self) -> str:
        name = self.worst_first[0].subject
        its = [event for event in self.alarms if event.subject == name]
        worst = next((event for event in reversed(its) if _is_raised(event)), its[-1])
        text = labelled(worst.text, self.labels)
        line = (
            say("SIMULATED {site}: {text}", site=self.site, text=text)
            if self.simulated
            else joined([self.site, text], ": ")
        )
        line = one_line(line, _LONGEST_SUBJECT)
        if more := len(self.alarms) - 1:
            line = say("{headline} (and {more} more)", headline=line, more=more)
        return self.language(line)

    @property
    def lines(self) -> list[str]:
        texts = ((it.time, labelled(it.text, self.labels)) for it in self.worst_first)
        return [f"{self._on_clocks(time)}  {self.language(text)}" for time, text in texts]

    def _on_clocks(self, time: float) -> str:
        local = datetime.fromtimestamp(time // 1, self.zone)
        if local.tzname() == "UTC":
            return self.language.write(Moment(time))
        return self.language.write(local, "%Y-%m-%d %H:%M:%S %Z")

    def plain(self) -> dict[str, Any]:
        """For programs, which follow the changes in the order in which they happened."""
        alarms = [
            {"id": each.id, "time": format_time(each.time), "name": alarm.name}
            | {"text": self.language(each.text), "change": alarm.change, "priority": alarm.priority}
            for each in self.alarms
            if (alarm := AlarmChanged.of(each))
        ]
        headline = replace(self, labels={}).headline
        return {"site": self.site, "simulated": self.simulated, "text": headline, "alarms": alarms}


def _is_raised(event: StoredEvent) -> bool:
    return (alarm := AlarmChanged.of(event)) is not None and alarm.change == "raised"


def _rank(changes: Sequence[StoredEvent]) -> tuple[bool, int, bool]:
    alarm = AlarmChanged.of(changes[-1])
    priority = PRIORITIES.index(alarm.priority) if alarm and alarm.priority in PRIORITIES else 0
    return not any(map(_is_raised, changes)), priority, not _is_raised(changes[-1])


def send_email(site: Path, settings: Email, notice: Notice, to: Sequence[str] = ()) -> dict[str, str]:
    """Sends to those of the recipients in `to`, or to all. Returns why, for each that the server refused."""
    message = EmailMessage()
    message["Subject"], message["Date"] = english(notice.headline), formatdate(usegmt=True)
    message["From"], message["To"] = settings.sender, ", ".join(settings.to)
    # The same on each try, so that a mail program can tell a message that arrives twice.
    digest = hashlib.sha256(json.dumps(notice.plain()).encode()).hexdigest()
    message["Message-ID"] = f"<{digest[:24]}@{settings.sender.partition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(joined(notice.lines, "\n"), cte="quoted-printable")
    password = read_secret(site, settings.password_env, settings.password_file)
    trust = _trust(site, settings.ca_file)
    place, recipients = f"{settings.host}:{settings.port}", list(to or settings.to)
    try:
        server = (
            smtplib.SMTP_SSL(settings.host, settings.port, "kilnctl", timeout=_TIMEOUT_S, context=trust)
            if settings.security == "tls"
            else smtplib.SMTP(settings.host, settings.port, "kilnctl", timeout=_TIMEOUT_S)
        )
        with closing(server):
            if settings.security == "starttls":
                server.starttls(context=trust)
            if settings.user and password:
                server.login(settings.user, password)
            try:
                refused = server.send_message(message, to_addrs=recipients)
            except smtplib.SMTPRecipientsRefused as error:  # nobody got it, though not all may be named
                last = [*error.recipients.values()][-1]
                refused = {each: error.recipients.get(each, last) for each in recipients}
            with suppress(OSError):  # the message is delivered, however the server says goodbye
                server.quit()
    except UnicodeError:
        raise InputError(say("the user and the password must be ASCII.")) from None
    except OSError as error:
        raise InputError(f"{place}: {error}") from None
    return {
        address: say(
            "{server} refused {address}: {code} {said}",
            server=place,
            address=address,
            code=code,
            said=" ".join(said.decode(errors="replace").split())[:200],
        )
        for address, (code, said) in refused.items()
    }


def post_webhook(site: Path, settings: Webhook, notice: Notice) -> None:
    """A redirect is a failure: to follow it would hand the token to another server."""
    address = urlsplit(settings.url or web_address(read_secret(site, settings.url_env, None) or ""))
    form = settings.format or chat.format_of(address.hostname or "")
    body = (
        notice.plain()
        if form == "json"
        else chat.BODIES[form](notice.headline, notice.lines, notice.language)
    )
    headers = {"Content-Type": "application/json"}
    if token := read_secret(site, settings.token_env, settings.token_file):
        if not (token.isascii() and token.isprintable()):
            raise InputError(say("the token must be one line of ASCII."))
        headers["Authorization"] = f"Bearer {token}"
    connection = (
        HTTPSConnection(address.netloc, timeout=_TIMEOUT_S, context=_trust(site, settings.ca_file))
        if address.scheme == "https"
        else HTTPConnection(address.netloc, timeout=_TIMEOUT_S)
    )
    try:
        with closing(connection):
            path = urlunsplit(("", "", address.path or "/", address.query, ""))
            connection.request("POST", path, json.dumps(body).encode(), headers)
            response = connection.getresponse()
            status, said = response.status, "" if form == "json" else chat.complaint(response.read(300))
    except (OSError, HTTPException) as error:
        raise InputError(f"{address.netloc}: {error}") from None
    if said:
        raise InputError(
            say("{server}: answered {status}: {said}", server=address.netloc, status=status, said=said)
        )
    if not 200 <= status < 300:
        raise InputError(say("{server}: answered {status}.", server=address.netloc, status=status))


def _trust(site: Path, ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=site / ca_file if ca_file else None)
    except OSError as error:
        raise InputError(
            say(
                "{path}: holds no usable certificate: {cause}.",
                path=site / (ca_file or ""),
                cause=error.strerror,
            )
        ) from None
