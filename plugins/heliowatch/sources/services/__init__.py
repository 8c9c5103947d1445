"""Web services, one file each. `api: open-meteo` is the class `Client` in open_meteo.py."""

from importlib import import_module

from heliowatch.sources.services.contract import Service


def service(account: str) -> type[Service]:
    """Of an account such as `vcom:my_conn_id`."""
    api = account.partition(":")[0]
    return import_module(f"{__name__}.{api.replace('-', '_')}").Client
