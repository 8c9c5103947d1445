"""What Airflow shows of heliowatch in its list of providers."""

from typing import Any


def get_provider_info() -> dict[str, Any]:
    return {
        "package-name": "heliowatch",
        "name": "heliowatch",
        "description": "Watches a fleet of solar plants and warns of real faults.",
        "integrations": [{"integration-name": "heliowatch", "tags": ["software"]}],
        "operators": [
            {"integration-name": "heliowatch", "python-modules": ["heliowatch.airflow.operators"]}
        ],
    }
