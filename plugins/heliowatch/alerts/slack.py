"""A message as Slack's Block Kit."""

import html
import json
from typing import Any

from heliowatch.alerts.message import Item, Message, Part

# Slack takes 50 blocks, 3,000 characters in a section and 150 in a header.
MOST_BLOCKS = 50
SECTION_LETTERS = 3000
# Our own bound on the whole: past it Slack folds or refuses messages, and nobody reads on.
MOST_LETTERS = 12_000

Block = dict[str, Any]


def payload(message: Message) -> dict[str, Any]:
    """The body for an incoming webhook. Parts are shortened until the whole fits."""
    most = max((len(part.items) for part in message.parts), default=0)
    blocks = _blocks(message, most)
    while most and (len(blocks) > MOST_BLOCKS or _size(blocks) > MOST_LETTERS):
        most -= 1
        blocks = _blocks(message, most)
    return {"text": _text(message.subject, 1000), "blocks": blocks, "unfurl_links": False}


def _size(blocks: list[Block]) -> int:
    return len(json.dumps(blocks, ensure_ascii=False))


def _blocks(message: Message, most: int) -> list[Block]:
    blocks = [
        {"type": "header", "text": {"type": "plain_text", "text": message.title[:150]}},
        _section(_text(message.lead, SECTION_LETTERS)),
    ]
    for part in message.parts:
        blocks += [{"type": "divider"}, *_part(part, most)]
    if message.link:
        blocks.append(_section(f"<{_text(message.link, 2000)}|{message.link_text}>"))
    return blocks


def _part(part: Part, most: int) -> list[Block]:
    texts = [f"*{_text(part.heading, 700)}*"]
    for item in part.items[:most]:
        line = _item(item)
        if item.in_full or "\n>" in texts[-1] or len(texts[-1] + line) >= SECTION_LETTERS:
            texts.append(line)
        else:
            texts[-1] += f"\n{line}"
    hidden = len(part.items) - most
    if rest := f"{f'{hidden} not shown here. ' if hidden > 0 else ''}{part.rest}".strip():
        texts.append(f"_{_text(rest, 2000)}_")
    return [_section(text) for text in texts]


def _item(item: Item) -> str:
    title = _text(item.title, 700)
    if item.link:
        title = f"<{_text(item.link, 400)}|{title}>"
    tag = f"  `{item.tag}`" if item.tag else ""
    if not item.in_full:
        return f"• {title}{tag}  {_text(item.text, 600)} {item.reference}".rstrip()
    parts = (
        _text(item.reasons, 1000),
        _text(item.advice and f"Action: {item.advice}", 250),
        item.reference,
    )
    detail = " ".join(filter(None, parts))
    return f"*{title}*{tag}\n{_text(item.text, 500)}\n>{detail}"


def _section(text: str) -> Block:
    # Without `verbatim`, Slack would turn a name such as @here into a mention.
    return {"type": "section", "text": {"type": "mrkdwn", "text": text, "verbatim": True}}


def _text(text: str, most: int) -> str:
    """Escaped so that it mentions and links nothing, and cut between whole letters."""
    escaped = html.escape(" ".join(text.split()), quote=False)
    if len(escaped) <= most:
        return escaped
    cut = escaped[: most - 1]
    return (cut[: cut.rfind("&")] if "&" in cut[-4:] else cut) + "…"
