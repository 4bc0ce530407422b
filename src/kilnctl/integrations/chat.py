"""A notice as Microsoft Teams and Slack take it.

Both read marks in ordinary text as links, mentions and emphasis. So every word goes into an element that
they show as it is: a TextRun in Teams, and plain_text in Slack.
"""

import html
import json
import re
from collections.abc import Callable, Sequence
from typing import Any

from kilnctl.vocabulary.languages import Language
from kilnctl.vocabulary.messages import english, one_line, say

_HOSTS = {
    "teams": (".webhook.office.com", ".logic.azure.com", ".api.powerplatform.com"),
    "slack": (".hooks.slack.com", ".hooks.slack-gov.com"),
}
# Teams takes 28 kB in all. Slack takes 50 blocks, each of 3,000 characters.
_MOST_LINES, _LONGEST_LINE, _MOST_BYTES = 40, 500, 16_000


def format_of(host: str) -> str:
    return next((form for form, endings in _HOSTS.items() if f".{host}".endswith(endings)), "json")


def complaint(answer: bytes) -> str:
    """A Teams connector tells of a failure in the text of a 200. Slack names its cause in one word."""
    text = " ".join(answer.decode(errors="replace").split())
    failed = re.match(r"Webhook message delivery failed|Microsoft Teams endpoint returned|[a-z]+_\w+$", text)
    return text if failed else ""


def _fitting(lines: Sequence[str], language: Language) -> list[str]:
    shown, size = [], 0
    for line in lines[:_MOST_LINES]:
        short = english(one_line(line, _LONGEST_LINE))
        if (size := size + len(json.dumps(short))) > _MOST_BYTES:
            break
        shown.append(short)
    if more := len(lines) - len(shown):
        shown.append(language(say("And {more} more. The console lists them all.", more=more)))
    return shown


def _teams(headline: str, lines: Sequence[str], language: Language) -> dict[str, Any]:
    runs = [{"text": headline, "weight": "Bolder"}, *({"text": line} for line in _fitting(lines, language))]
    card = {
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [{"type": "TextRun", **run}]} for run in runs],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def _slack(headline: str, lines: Sequence[str], language: Language) -> dict[str, Any]:
    """`text` is what a phone's notification shows."""
    title, *rest = (html.escape(text, quote=False) for text in (headline, *_fitting(lines, language)))
    blocks = [
        {"type": "section", "text": {"type": "plain_text", "text": text, "emoji": False}}
        for text in (title, *rest)
    ]
    return {"text": title, "mrkdwn": False, "unfurl_links": False, "blocks": blocks}


BODIES: dict[str, Callable[[str, Sequence[str], Language], dict[str, Any]]] = {
    "teams": _teams,
    "slack": _slack,
}
