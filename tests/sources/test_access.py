import threading
from contextlib import contextmanager
from functools import partial

import pytest

from heliowatch.sources.access import Sessions
from heliowatch.sources.contract import NoConnections
from heliowatch.util.watchdog import Stalled, Watchdog


@pytest.mark.parametrize("plants_after", [0, 2])
def test_a_hung_session_is_neither_reused_nor_waited_for(plants_after):
    sessions, opened, closed = Sessions(NoConnections()), [], []
    answer = threading.Event()

    @contextmanager
    def connect():
        opened.append(threading.current_thread())
        number = len(opened)
        yield number
        closed.append(number)

    use = partial(sessions.use, "source", "server", connect)
    try:
        with Watchdog(0.5) as watchdog:
            with pytest.raises(Stalled):
                watchdog.run(partial(use, lambda _: answer.wait()))
            used = [watchdog.run(partial(use, int)) for _ in range(plants_after)]
        sessions.close()
        assert (used, closed) == ([2] * plants_after, [2] * bool(plants_after))
    finally:
        answer.set()
    opened[0].join()
    assert closed[-1] == 1
