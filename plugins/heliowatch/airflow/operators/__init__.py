"""heliowatch's operators. Each imports the pipeline when it runs, never while a DAG is parsed."""

from heliowatch.airflow.operators.fetch import FetchOperator, ListAccountsOperator
from heliowatch.airflow.operators.late import LateDataSensor
from heliowatch.airflow.operators.messages import (
    AnnounceScanOperator,
    DeliverOperator,
    NotifyEarlyOperator,
    QueueMessagesOperator,
)
from heliowatch.airflow.operators.monthly import MonthlyReportOperator
from heliowatch.airflow.operators.plan import PlanShardsOperator
from heliowatch.airflow.operators.stages import (
    DualBaselineOperator,
    ExpectOperator,
    IngestOperator,
    OtherDetectorsOperator,
    ReplayOperator,
    RetrainOperator,
    SomKpiOperator,
    UpkeepOperator,
    ValidateOperator,
    WarnOperator,
    WatchOperator,
)

__all__ = [
    "AnnounceScanOperator",
    "DeliverOperator",
    "DualBaselineOperator",
    "ExpectOperator",
    "FetchOperator",
    "IngestOperator",
    "LateDataSensor",
    "ListAccountsOperator",
    "MonthlyReportOperator",
    "NotifyEarlyOperator",
    "OtherDetectorsOperator",
    "PlanShardsOperator",
    "QueueMessagesOperator",
    "ReplayOperator",
    "RetrainOperator",
    "SomKpiOperator",
    "UpkeepOperator",
    "ValidateOperator",
    "WarnOperator",
    "WatchOperator",
]
