"""The words of a message, as plain text."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from adapters.notify.faults import Notice
from schedules.time.series import iso_utc

IN_FULL = 3
BY_TITLE = 10
# Apprise lets tags through to Telegram, and Markdown and mentions to Discord and Mattermost.
_LOOKALIKES = str.maketrans("<>*`", "‹›∗'")
_LINK_MENTION_OR_ENTITY = re.compile(r"\](?=[(:])|\B@(?=\w)|&(?=#?\w+;)")


@dataclass(frozen=True)
class Message:
    """What goes to an address. `kind` is one of Apprise's: info, success or failure."""

    title: str
    body: str
    kind: str


def message_about(site_name: str, notices: Iterable[Notice]) -> Message:
    """One message for all the notices, with faults before ends. Only the first few are given in full."""
    first, *rest = ordered = sorted(notices, key=lambda notice: notice.has_ended)
    parts = [_in_full(notice) for notice in ordered[:IN_FULL]]
    parts += [_headline(notice) for notice in ordered[IN_FULL : IN_FULL + BY_TITLE]]
    if len(ordered) > IN_FULL + BY_TITLE:
        parts.append("There are more: see the site's page.")
    title = _title(site_name, _headline(first) + (f" (and {len(rest)} more)" if rest else ""))
    return Message(title, "\n\n".join(parts), "success" if first.has_ended else "failure")


def trial_message(site_name: str) -> Message:
    return Message(_title(site_name, "Test message"), "Stackwatt will send this site's faults here.", "info")


def _title(site_name: str, subject: str) -> str:
    return f"{_one_line(site_name, 60)}: {subject}"


def _headline(notice: Notice) -> str:
    return ("Ended: " if notice.has_ended else "") + _one_line(notice.alert.title, 120)


def _in_full(notice: Notice) -> str:
    """The advice comes before the detail, because a service with short messages cuts off the end."""
    advice = "" if notice.has_ended else _one_line(notice.alert.advice, 300)
    seen = f"{'Last' if notice.has_ended else 'First'} seen at {iso_utc(notice.time)}."
    lines = (_headline(notice), advice and f"What to do: {advice}", _one_line(notice.alert.text, 400), seen)
    return "\n".join(filter(None, lines))


def _one_line(text: str, most_letters: int) -> str:
    """The text on one line, cut to length, with nothing that a service would take for a tag, a link or a mention."""
    line = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    line = _LINK_MENTION_OR_ENTITY.sub(r"\g<0> ", line.translate(_LOOKALIKES))
    return line if len(line) <= most_letters else line[: most_letters - 1] + "…"
