"""A message as the title, text and type of an Apprise notification."""

import re

from heliowatch.alerts import mail
from heliowatch.alerts.message import Message
from heliowatch.domain.incidents import SEVERITIES


def payload(message: Message) -> dict[str, str]:
    """Services take their colour or urgency from `type`."""
    urgent = [item for part in message.parts for item in part.items if item.in_full]
    for_today = any(not one.incident or one.incident.severity == max(SEVERITIES) for one in urgent)
    return {
        "title": " ".join(message.subject.split()),
        "body": mail.text_alone(message),
        "type": "failure" if for_today else "warning" if urgent else "info",
    }


def inert(text: str) -> str:
    """Break up each tag, mention and Markdown link with a zero-width space.

    Chat services read these in plain text too, and Apprise does not escape them for all.
    """
    return re.sub(r"<(?=\S)|(?<!\w)@|\](?=[(\[:])", "\\g<0>\u200b", text)
