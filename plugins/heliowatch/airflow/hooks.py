"""Hand a provider's hook its connection. Outside a task, its own look-up knows no team."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from airflow.sdk import Connection


def reading(
    connection: "Connection", hook: Any, look_up: Callable[[str], "Connection"] | None = None
) -> Any:
    """The class `hook`, reading `connection`. `look_up` finds any other that it asks for."""
    other = look_up or hook.get_connection

    def get_connection(conn_id: str) -> "Connection":
        return connection if conn_id == connection.conn_id else other(conn_id)

    members = {"get_connection": staticmethod(get_connection), "__module__": hook.__module__}
    return type(hook.__name__, (hook,), members)
