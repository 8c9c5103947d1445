"""The sentences that email, Slack, the page and the report have in common."""

from datetime import date

from heliowatch.alerts.case import Case


def number(value: float) -> str:
    """Whole from ten up, and to one decimal below."""
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{value:.1f}".removesuffix(".0")


def money(amount: float, currency: str) -> str:
    text = f"{amount:,.0f}" if abs(amount) >= 9.995 else f"{amount:.2f}"
    return f"{text} {currency}".strip()


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def day(value: date, beside: date | None = None) -> str:
    """ "12 May 2025"; the year is left out if it is that of `beside`."""
    year = "" if beside and beside.year == value.year else f" {value.year}"
    return f"{value.day} {value:%b}{year}"


def words(key: str) -> str:
    return key.replace("_", " ")


def place(case: Case) -> str:
    return f"{case.plant} / {case.device or 'whole plant'}"


def headline(case: Case) -> str:
    return f"{place(case)}: {words(case.cause)}, severity {case.severity}"


def period(case: Case, beside: date | None = None) -> str:
    if case.closed_on is None:
        return f"since {day(case.started_on, beside)}"
    if case.closed_on == case.started_on:
        return f"on {day(case.closed_on, beside)}"
    return f"from {day(case.started_on, case.closed_on)} to {day(case.closed_on, beside)}"


def cost(case: Case) -> str:
    """Empty where nothing is known to be lost, as with a silent logger."""
    if case.lost_kwh < 0.05:
        return ""
    text = f"{number(case.lost_kwh)} kWh lost"
    if case.lost_money:
        price = money(case.lost_money, case.currency)
        text += f" ({price})" if case.currency else f" (worth {price})"
    if case.last_seen_on > case.started_on and case.daily_kwh >= 0.05:
        text += f", about {number(case.daily_kwh)} a day"
    return text


def account(case: Case, beside: date | None = None) -> str:
    """What is wrong, since when, and what it costs."""
    what = f"{case.summary or words(case.cause)} {period(case, beside)}"
    return sentence("; ".join(part for part in (what, cost(case)) if part))


def sentence(text: str) -> str:
    """With a capital and a full stop. A name such as inv07 or data.csv keeps its case."""
    text = text.strip()
    if text.partition(" ")[0].rstrip(",:;").isalpha():
        text = text[0].upper() + text[1:]
    return text + ("" if not text or text[-1] in ".?!" else ".")
