"""Sends alarms on from the audit trail. Each recipient has a cursor, so an outage or a restart loses none."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from kilnctl.controller.labels import labels
from kilnctl.historian.store import Store, StoredEvent
from kilnctl.integrations.notices import PRIORITIES, Notice, post_webhook, send_email
from kilnctl.runtime.service.job import Job
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import AlarmChanged, ConfigLoaded
from kilnctl.vocabulary.languages import language_or_english
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.recalling import with_recalled_texts

log = logging.getLogger("kilnctl.runtime.jobs.notifying")

_BURST = 3
_MOST_IN_ONE = 500
_FIRST_RETRY_S, _LAST_RETRY_S = 2.0, 300.0
_ALARM_AFTER_FAILURES = 3
_OLDEST_S = 86_400  # as when notifications are switched on again after a month


# It sends to the recipients that it is given, and returns why for each that was refused.
Send = Callable[[Notice, Sequence[str]], Mapping[str, str] | None]


def run(job: Job) -> None:
    settings = job.config.notifications
    job.condition("notifications", None)
    if not (settings.webhook or settings.email):
        return
    with Store.open(job.site) as store:
        channels = []
        if webhook := settings.webhook:
            channels.append(
                Channel("webhook", lambda notice, _: post_webhook(job.site, webhook, notice), job, store)
            )
        if email := settings.email:
            channels.append(Channel("email", partial(send_email, job.site, email), job, store, email.to))
        while job.wait(1.0):
            for channel in channels:
                channel.attend(time.monotonic())
            troubles = [each.trouble for each in channels if each.trouble]
            job.condition("notifications", joined(troubles, " ") if troubles else None)


@dataclass
class _Recipient:
    cursor: int
    rested_at: float = 0.0  # when the whole burst is available again
    next_try: float = 0.0
    failures: int = 0
    why: str = ""


class Channel:
    """Recipients who are due the same alarms share a message. One that is refused holds up no other."""

    def __init__(self, name: str, send: Send, job: Job, store: Store, to: Sequence[str] = ("",)) -> None:
        self._name, self._send, self._job, self._store = name, send, job, store
        self._settings = job.config.notifications
        self._key, self._behind_key = f"notified by {name}", f"not yet notified by {name}"
        if (cursor := store.get(self._key)) is None:  # a new channel starts at the change that added it
            cursor = max(
                (each.id for each in store.events(kinds=[ConfigLoaded.KIND], limit=1, newest_first=True)),
                default=0,
            )
            store.put(self._key, cursor)
        behind = store.get(self._behind_key) or {}
        self._recipients = {address: _Recipient(behind.get(address, cursor)) for address in to}

    @property
    def trouble(self) -> str:
        failing = (each.why for each in self._recipients.values() if each.failures >= _ALARM_AFTER_FAILURES)
        return next(failing, "")

    def attend(self, now: float) -> None:
        due: dict[int, list[str]] = {}
        for address, each in self._recipients.items():
            if now >= max(each.next_try, each.rested_at - (_BURST - 1) * self._settings.spacing):
                due.setdefault(each.cursor, []).append(address)
        for cursor, addresses in sorted(due.items(), reverse=True):
            if events := self._store.events(kinds=[AlarmChanged.KIND], after=cursor, limit=_MOST_IN_ONE):
                wanted = [each for each in events if self._wanted(each)]
                for address in self._reached(addresses, wanted, now) if wanted else addresses:
                    self._recipients[address].cursor = events[-1].id
                self._save()

    def _save(self) -> None:
        ahead = max(each.cursor for each in self._recipients.values())
        behind = {address: each.cursor for address, each in self._recipients.items() if each.cursor < ahead}
        with self._store.transaction():
            self._store.put(self._key, ahead)
            self._store.put(self._behind_key, behind)

    def _wanted(self, event: StoredEvent) -> bool:
        return (
            (alarm := AlarmChanged.of(event)) is not None
            and alarm.change in ("raised", "cleared")
            and PRIORITIES.index(alarm.priority) <= PRIORITIES.index(self._settings.priority)
            and self._job.now() - event.time < _OLDEST_S
        )

    def _reached(self, addresses: list[str], alarms: list[StoredEvent], now: float) -> list[str]:
        status = self._job.status()
        site = self._job.config.site
        language = language_or_english(site.language)
        alarms = [with_recalled_texts(each) for each in alarms]
        simulated = bool(status and status["simulated"])
        notice = Notice(site.name, simulated, alarms, language, site.zone, labels(self._job.config))
        try:
            refused = self._send(notice, addresses) or {}
        except InputError as error:
            refused = dict.fromkeys(addresses, str(error))
        news = set()
        for address in addresses:
            each = self._recipients[address]
            if address in refused:
                each.next_try = now + min(_FIRST_RETRY_S * 2 ** min(each.failures, 10), _LAST_RETRY_S)
                each.failures += 1
                each.why = say(
                    "Alarms cannot be sent by {channel}: {why}", channel=self._name, why=refused[address]
                )
                news |= {each.why} if each.failures == 1 else set()
            else:
                each.failures, each.rested_at = 0, max(each.rested_at, now) + self._settings.spacing
        for text in sorted(news):
            log.warning("%s", text)
        return [address for address in addresses if address not in refused]
