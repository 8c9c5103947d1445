"""A message as an email: plain text, and HTML with its charts inside."""

import email.policy
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from functools import cache

import jinja2

from heliowatch.alerts.message import Message
from heliowatch.charts.colours import SEVERITY

# Seven-bit bodies pass every relay unchanged.
POLICY = email.policy.default.clone(cte_type="7bit", refold_source="none")


def build(
    message: Message, to: Sequence[str], charts: Mapping[str, bytes], listing: str = ""
) -> EmailMessage:
    """All but the sender. `charts` are PNGs by incident id; `listing` is attached as a CSV."""
    mail = EmailMessage(POLICY)
    mail["To"] = [Address(addr_spec=address) for address in to]
    # The email package would decode an encoded word in a name, line breaks and all.
    subject = " ".join(message.subject.split()).replace("=?", "= ?")
    if subject.isascii() and subject.isprintable() and len(subject) < 900:
        mail.set_raw("Subject", subject)  # Folding would put a space before it.
    else:
        mail["Subject"] = subject
    mail["Date"] = formatdate(usegmt=True)
    mail["Message-ID"] = make_msgid(domain="heliowatch.invalid")
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(_plain(message))
    images = {incident: f"chart-{incident}@heliowatch.invalid" for incident in charts}
    html = EmailMessage(POLICY)
    page = _template().render(message=message, images=images, colours=SEVERITY)
    html.set_content(page, subtype="html")
    for incident, png in charts.items():
        name, cid = f"incident-{incident}.png", f"<{images[incident]}>"
        html.add_related(png, "image", "png", cid=cid, filename=name, disposition="inline")
    mail.make_alternative()
    mail.attach(html)
    if listing:
        mail.add_attachment(listing, subtype="csv", filename="incidents.csv")
    if message.attachment:
        name, content = message.attachment
        mail.add_attachment(content, subtype="html", filename=name)
    return mail


def text_alone(message: Message) -> str:
    """For channels that have no attachments and wrap lines themselves."""
    return _plain(replace(message, incidents=()), wrap=str)


def _wrap(text: str) -> str:
    return textwrap.fill(text, 76, break_long_words=False, break_on_hyphens=False)


def _plain(message: Message, wrap: Callable[[str], str] = _wrap) -> str:
    paragraphs = [f"{message.title}\n{wrap(message.lead)}"]
    for part in message.parts:
        paragraphs.append(f"{part.heading}\n{'-' * len(part.heading)}")
        for item in part.items:
            title = f"[{item.tag}] {item.title}" if item.tag else item.title
            action = item.advice and f"Action: {item.advice}"
            body = wrap(" ".join(filter(None, [item.text, item.reasons, action])))
            paragraphs.append("\n".join(filter(None, [title, body, item.link, item.reference])))
        paragraphs.append(wrap(part.rest))
    if message.incidents:
        paragraphs.append("The attached incidents.csv lists them all.")
    if message.link:
        paragraphs.append(f"{message.link_text}: {message.link}")
    return "\n\n".join(filter(None, paragraphs)) + "\n"


@cache
def _template() -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("heliowatch.alerts"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("email.html")
