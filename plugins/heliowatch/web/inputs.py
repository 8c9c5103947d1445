"""What requests may hold. A bad value gets a 422 that names its field."""

from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal, TypeVar

from fastapi.exceptions import RequestValidationError
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.fleet.routes import Category
from heliowatch.pipeline.queries.incidents import Filter, Order, State, today
from heliowatch.pipeline.queries.months import Level
from heliowatch.storage.records.verdicts import OperatorAction
from heliowatch.util.section import Name

FIRST_DAY, LAST_DAY = date(1971, 1, 1), date(2200, 1, 1)
Day = Annotated[date, Field(ge=FIRST_DAY, le=LAST_DAY)]
MonthName = Annotated[str, Field(pattern=r"^(19[7-9]|2[01][0-9])[0-9]-(0[1-9]|1[0-2])$")]
PageNumber = Annotated[int, Field(ge=1, le=1_000_000)]
MOST_DAYS = 366
TAKEN_BY = {"cause": "correct", "until": "snooze", "assignee": "assign", "undoes": "undo"}
TAKEN_BY |= {"ticket": "ticket", "due_on": "ticket", "repaired_on": "repaired"}
"""The fields of a review that go with one action only."""
Model = TypeVar("Model", bound=BaseModel)


class Input(BaseModel):
    """A misspelt name is refused, since a filter that is ignored gives a wrong answer."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _empty_means_absent(cls, values: Any) -> Any:
        """A form sends its empty fields too."""
        return {k: v for k, v in values.items() if v != ""} if isinstance(values, dict) else values


class Dated(Input):
    first: Day | None = None
    """The first local day."""
    last: Day | None = None
    """The last local day."""

    @field_validator("last")
    @classmethod
    def _in_order(cls, last: date | None, info: ValidationInfo) -> date | None:
        if last and (info.data.get("first") or last) > last:
            raise ValueError("the end is before the start")
        return last


class Tagged(Input):
    tag: Name | None = None
    """Only the plants with this tag."""


class PlantsQuery(Tagged):
    model_config = ConfigDict(extra="ignore")


class IncidentQuery(Dated, Tagged):
    state: State = "all"
    """`attention` is open, and not dismissed, snoozed or repaired. `all` omits the withdrawn."""
    plant: Name | None = None
    device: Name | None = None
    category: Category | None = None
    assignee: Name | None = None
    min_severity: int = Field(1, ge=1, le=4)
    order: Order = "loss"
    """`priority` is by severity, then by the loss per day."""
    page: PageNumber = 1
    per_page: int = Field(50, ge=1, le=1000)

    def filter(self) -> Filter:
        return Filter(**self.model_dump(exclude={"order", "page", "per_page", "tag"}))


class DaysQuery(Dated):
    plant: Name


class ScoreQuery(DaysQuery):
    device: Name | None = None
    page: PageNumber = 1
    per_page: int = Field(1000, ge=1, le=10_000)


class MonthsQuery(Dated, Tagged):
    plant: Name | None = None
    by: Level = "inverter"
    """What a row stands for."""


class MonthRowsQuery(MonthsQuery):
    device: Name | None = None
    page: PageNumber = 1
    per_page: int = Field(1000, ge=1, le=1000)

    @field_validator("device")
    @classmethod
    def _has_its_plant(cls, device: str | None, info: ValidationInfo) -> str | None:
        if device and not info.data.get("plant"):
            raise ValueError("it needs its `plant`")
        if device and info.data.get("by", "inverter") != "inverter":
            raise ValueError("only rows by inverter have one")
        return device


class NewVerdict(Input):
    model_config = ConfigDict(validate_default=True, str_strip_whitespace=True)

    action: OperatorAction
    comment: str = Field("", max_length=4000, pattern=r"^[^\x00]*$")
    cause: Literal[*CAUSES] | None = None  # type: ignore[valid-type]
    """With `correct`: the true cause."""
    until: Day | None = None
    """With `snooze`: the day (UTC) on which it ends. Today ends a running snooze."""
    assignee: str | None = Field(None, min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")
    """With `assign`: who is to see to it. Left out, the assignment is taken back."""
    undoes: int | None = Field(None, ge=1, lt=2**31)
    """With `undo`: the `id` of a review. Left out, the latest one that stands."""
    ticket: str | None = Field(None, max_length=2000, pattern=r"^https?://[^\s\x00-\x1f]+$")
    """With `ticket`: its link. Left out, the link is taken back."""
    due_on: Day | None = None
    """With `ticket`: when the work is due. Left out, the date is taken back."""
    repaired_on: Day | None = None
    """With `repaired`: the plant's local day of the work; today by default."""

    @field_validator("comment", *TAKEN_BY)
    @classmethod
    def _suits_the_action(cls, value: Any, info: ValidationInfo) -> Any:
        needs = TAKEN_BY.get(info.field_name or "", "comment")
        action = info.data.get("action")
        if action == needs and not value and needs in ("correct", "snooze", "comment"):
            raise ValueError(f"the action `{needs}` needs it")
        if value and action not in (needs, None) and needs != "comment":
            raise ValueError(f"only the action `{needs}` takes it")
        if value and needs == "repaired" and value > today() + timedelta(1):
            raise ValueError("that day has not come yet")
        if value and needs == "snooze" and not today() <= value <= today() + timedelta(MOST_DAYS):
            raise ValueError("a snooze ends between today and a year from now")
        return value


class NewExclusion(Input):
    model_config = ConfigDict(str_strip_whitespace=True)

    plant: Name
    starts_at: datetime
    """In the plant's time, unless it has an offset."""
    ends_at: datetime
    inverters: list[Name] = []
    """Left out, the whole plant."""
    reason: str = Field(min_length=1, max_length=500, pattern=r"^[^\x00]*$")

    @field_validator("starts_at", "ends_at")
    @classmethod
    def _is_plausible(cls, moment: datetime) -> datetime:
        if not FIRST_DAY <= moment.date() <= LAST_DAY:
            raise ValueError("the year must be between 1971 and 2200")
        return moment


class ReportQuery(Input):
    plant: Name


class NewReport(ReportQuery):
    month: MonthName


def parse(model: type[Model], body: bytes | dict[str, Any]) -> Model:
    """JSON, or a form's fields."""
    try:
        if isinstance(body, bytes):
            return model.model_validate_json(body)
        return model.model_validate(body)
    except ValidationError as error:
        problems = [{**one, "loc": ("body", *one["loc"])} for one in error.errors()]
        raise RequestValidationError(problems) from None


def refusal(place: tuple[str | int, ...], message: str) -> RequestValidationError:
    return RequestValidationError([{"loc": place, "msg": message, "type": "value_error"}])
