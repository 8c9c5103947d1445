"""Send 50 of the largest pushes at once to a real API server: python -m benchmarks.pushes

Prints how long Airflow's health route took meanwhile, and the server's peak memory.
"""

import json
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil
import yaml

from heliowatch.demo.local_airflow import LocalAirflow
from heliowatch.demo.processes import Processes
from heliowatch.web.access import MOST_BYTES
from heliowatch.web.measurements import MOST_DAYS, MOST_SAMPLES, MOST_SENSORS, MOST_SIGNALS

PUSHES, INVERTERS, MOST_TRIES = 50, 100, 60
TARGET_SECONDS = 1.0
START = datetime(2025, 5, 1, tzinfo=UTC)


def write_fleet(folder: Path) -> Path:
    place = {"latitude": 40.4, "longitude": -3.7, "timezone": "Europe/Madrid"}
    inverters = [{"id": f"inv{number}", "dc_kw": 100} for number in range(INVERTERS)]
    plants = [{"id": f"plant{n}", **place, "inverters": inverters} for n in range(PUSHES)]
    config = folder / "fleet.yaml"
    config.write_text(yaml.safe_dump(json.loads(json.dumps({"plants": plants}))))
    return config


def largest_push(plant: int) -> bytes:
    """At every limit at once: bytes, samples, days, signals and sensors."""
    samples: list[dict[str, Any]] = []
    for number in range(MOST_SAMPLES):
        moment = START + timedelta(minutes=MOST_DAYS * 1440 * number // MOST_SAMPLES)
        if number < MOST_SENSORS:
            values: dict[str, Any] = {"device": f"sensor{number}", "poa_global": 800}
        else:
            strings = (1 + (5 * number + n) % (MOST_SIGNALS - 2) for n in range(5))
            values = {"device": f"inv{number % INVERTERS}", "power_ac": 50.5}
            values |= {f"current_dc_{string}": 8.5 for string in strings}
        samples.append({"timestamp": moment.isoformat(), **values})
    body = json.dumps({"plant": f"plant{plant}", "samples": samples}).encode()
    return body.ljust(MOST_BYTES)


def send(client: httpx.Client, body: bytes) -> list[int]:
    """As a logger should: again after `Retry-After`. Returns the status of each try."""
    statuses = []
    for _ in range(MOST_TRIES):
        answer = client.post("/heliowatch/api/v1/measurements", content=body)
        statuses.append(answer.status_code)
        if "Retry-After" not in answer.headers:
            break
        time.sleep(int(answer.headers["Retry-After"]))
    return statuses


def main() -> int:
    bodies = [largest_push(plant) for plant in range(PUSHES)]
    with tempfile.TemporaryDirectory() as scratch, Processes(Path(scratch, "logs")) as processes:
        settings = {"HELIOWATCH_CONFIG": str(write_fleet(Path(scratch)))}
        airflow = LocalAirflow(Path(scratch, "airflow"), processes, settings)
        airflow.start(scheduler=False)
        server = psutil.Process(processes.pid("api-server"))

        def memory() -> float:
            return sum(one.memory_info().rss for one in [server, *server.children(True)]) / 2**20

        def cpu() -> float:
            return sum(sum(one.cpu_times()[:2]) for one in [server, *server.children(True)])

        headers = {"Authorization": f"Bearer {airflow.token('admin')}", "Connection": "close"}
        client = httpx.Client(base_url=airflow.url, headers=headers, timeout=600, trust_env=False)
        airflow.api("monitor/health")  # Airflow's own first answer is slow, with or without us.
        slowest_at = 0.0
        waits, work, sizes, start = [], [], [memory()], time.monotonic()
        with client, ThreadPoolExecutor(PUSHES) as pool:
            jobs = [pool.submit(partial(send, client, body)) for body in bodies]
            while not all(job.done() for job in jobs):
                used, asked = cpu(), time.monotonic()
                client.get("/api/v2/monitor/health").raise_for_status()
                waits.append(time.monotonic() - asked)
                work.append(cpu() - used)
                sizes.append(memory())
                slowest_at = asked - start if waits[-1] == max(waits) else slowest_at
                time.sleep(0.05)
    answers = Counter(status for job in jobs for status in job.result())
    print(f"{PUSHES} pushes in {time.monotonic() - start:.0f} s; answers: {dict(answers)}")
    print(
        f"Health route, {len(waits)} requests: median {np.median(waits):.3f} s, "
        f"99th percentile {np.quantile(waits, 0.99):.2f} s, slowest {max(waits):.2f} s "
        f"at {slowest_at:.0f} s"
    )
    # On a busy machine the waits include other programs' turns, and this does not.
    print(f"Most CPU time that the server used during one of them: {max(work):.2f} s")
    print(f"API server: {sizes[0]:.0f} MiB before the first request, {max(sizes):.0f} MiB at most")
    return 0 if max(waits) < TARGET_SECONDS and answers[200] == PUSHES else 1


if __name__ == "__main__":
    sys.exit(main())
