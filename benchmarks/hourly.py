"""Replay the watch hour by hour on the real records: `python -m benchmarks.hourly DIR`.

DIR is a folder of `benchmarks.loop`, whose samples and models it shares. The nights run in memory,
so each watch has the model and the memory of its morning. The samples were validated by whole
days, and arrive without delay.
"""

import argparse
import pickle
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarks import loop
from benchmarks.corpus import KEPT_BACK, RECORDS

from heliowatch import expectation
from heliowatch.diagnosis import early
from heliowatch.diagnosis.calibration import calibrate, days_to_calibrate
from heliowatch.diagnosis.diagnose import diagnose
from heliowatch.diagnosis.features.day import Context, Day
from heliowatch.diagnosis.incidents.state import Memory, Symptom
from heliowatch.diagnosis.training_days import training_days
from heliowatch.domain.incidents import Incident
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import INTERVAL_HOURS, Readings
from heliowatch.expectation.reference import neighbours
from heliowatch.physics.power import ratings
from heliowatch.pipeline.calendar import DAY, days_between, last_due_day

IN_TIME = 2
"""Hours of sun."""
_STOPS = {"outage", "grid_outage"}
_PARTIAL = {"underperformance", "string_loss", "snow", "curtailment"}
"""A label that allows one of these need not be a stop."""
_ALERT = ["plant", "device", "cause", "at"]


def mornings(file: Path) -> Iterator[tuple[Readings, Model, Memory]]:
    """Each day, with what the nights before it have left."""
    readings, stored = pickle.loads(file.read_bytes())
    _, first, last = loop.period_of(file.parents[1])
    found: dict[tuple, Incident] = {}
    memory, start, every = Memory(), max(first, stored[0]), loop.RETRAIN_EVERY
    while start <= last:
        end = min(last_due_day(start, every) + (every - 1) * DAY, last)
        known, earlier = [*found.values(), *memory.unannounced], [d for d in stored if d < start]
        healthy = training_days(readings.plant, earlier, known, (), memory.last_day is None)
        lessons = [*healthy.index[healthy.any(axis=1)]] or [start - DAY]
        healthy = healthy.reindex(lessons, fill_value=False)
        model = loop.trained(file, History(readings.on(lessons), healthy), start)
        back = start - days_to_calibrate(memory) * DAY
        expected = expectation.expect(model, readings.between(back, end))
        memory = calibrate(memory, History(expected.between(back, start - DAY), healthy), "normal")
        for day in days_between(start, end):
            yield readings.between(day, day), model, memory
            result = diagnose(memory, expected.between(day, day), {})
            found |= {incident.key: incident for incident in result.incidents}
            memory = result.memory
        start = end + DAY


def _context(readings: Readings, model: Model, memory: Memory) -> tuple[Day, Memory]:
    return early.so_far(expectation.expect(model, readings), Context(), memory), memory


def watch(file: Path) -> tuple[pd.DataFrame, float]:
    """One plant's alerts, and its inverter-years."""
    alerts, contact, days, silent = [], None, 0, False
    for whole, model, memory in mornings(file):
        days += len(whole.plant.in_service(whole.days[0]))
        known, times = memory.down(), whole.sun.index
        own = whole.signals
        for row in np.flatnonzero((times.minute == 0) & (whole.elevation > 0)).tolist():
            past = (np.arange(len(times)) < row)[:, None]
            today = replace(whole, signals={k: np.where(past, v, np.nan) for k, v in own.items()})
            now, context = times[row].to_pydatetime(), partial(_context, today, model, memory)
            contact, incidents, restored = early.look(today, now, contact, known, context)
            known -= {device for device, symptom in restored if symptom == Symptom.STOP}
            silent &= all(symptom != Symptom.GAP for _, symptom in restored)
            for one in incidents:
                if one.symptom == Symptom.STOP or not silent:
                    local = now.astimezone(times.tz_convert(whole.plant.timezone).tz)
                    alerts.append((whole.plant.id, one.device, one.cause, local))
                silent |= one.symptom == Symptom.GAP
                known |= {one.device} if one.symptom == Symptom.STOP else set()
    return pd.DataFrame(alerts, columns=_ALERT, dtype=object), days / 365.25


def delay(readings: Readings, device: str, first: date, last: date, at: datetime) -> float:
    """Hours of sun, within a label's days, in which the device had not produced before `at`."""
    days, ids = readings.between(first, last), readings.plant.inverter_ids
    columns = [ids.index(device)] if device in ids else list(range(len(ids)))
    load = (days.values("power_ac") / ratings(days.plant))[:, columns]
    sun = days.sun["clear_ghi"].to_numpy() > early.SUN
    irradiance = np.fmax(days.values("poa_global"), days.values("ghi"))[:, 0]
    nearby = [v[:, 0] for k, v in days.signals.items() if k.startswith(neighbours.PREFIX)]
    if nearby:  # Where no sensor says how bright it was, their production does.
        irradiance = np.where(np.isnan(irradiance), np.fmax.reduce(nearby), irradiance)
    idle = ~(load > 0.01).any(axis=1) & sun & ~(irradiance < early.SUN)
    return float((idle & (days.sun.index < at)).sum() * INTERVAL_HOURS)


def judge(folder: Path, files: list[Path], alerts: pd.DataFrame) -> tuple[list[dict], list[str]]:
    """The clear outages with their delays, and a verdict for each alert."""
    labels = pd.read_csv(folder / "labels.csv", dtype=str, parse_dates=["first", "last"])
    plants = {one.plant.id: one for one, _ in (pickle.loads(f.read_bytes()) for f in files)}
    verdicts, outages = ["false"] * len(alerts), []
    for label in labels.to_dict("records"):
        causes, first, last = set(label["causes"].split()), label["first"], label["last"]
        own = [
            (row, one)
            for row, one in enumerate(alerts.to_dict("records"))
            if one["plant"] == label["plant"]
            and (label["device"] in ("*", one["device"]) or not one["device"])
            and first.date() <= one["at"].date() <= last.date() + DAY * (one["cause"] == "data_gap")
        ]
        for row, _ in own:
            if causes & {*_STOPS, "any", "data_gap"}:
                verdicts[row] = "right"
            elif verdicts[row] != "right" and causes & {"snow", "curtailment"}:
                verdicts[row] = "snow" if "snow" in causes else "curtailment"
        due = label["certainty"] == "clear" and causes & _STOPS and not causes & _PARTIAL
        due = due and label["plant"] in plants
        if due and last.date() >= loop.period_of(folder)[1]:
            place = plants[label["plant"]], label["device"], first.date(), last.date()
            hours = delay(*place, own[0][1]["at"]) if own else np.inf
            outages.append({**label, "hours": hours})
    return outages, verdicts


def judge_grid(folder: Path, alerts: pd.DataFrame) -> list[str]:
    """By the grid operator's record. Its other stops are not labelled."""
    days = pd.read_csv(folder / "truth/days.csv")
    cut = days[days["curtailed_kwh"] > 0.1 * days["available_kwh"]]
    curtailed = set(zip(cut["plant"], cut["day"], strict=True))
    keys = zip(alerts["plant"], (str(at.date()) for at in alerts["at"]), strict=True)
    return ["curtailment" if key in curtailed else "unlabelled" for key in keys]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.hourly", description=__doc__)
    parser.add_argument("out", type=Path, help="the folder that keeps samples and models")
    parser.add_argument("names", nargs="*", help="by default the records that are not kept back")
    parser.add_argument("--jobs", type=int)
    asked = parser.parse_args()
    outages, judged, years = list[dict](), [], 0.0
    with ProcessPoolExecutor(asked.jobs) as pool:
        names = asked.names or [name for name in RECORDS if name not in KEPT_BACK]
        folders = [asked.out / name for name in names]
        for folder in (folder for folder in folders if not folder.exists()):
            loop.copy_record(folder.name, folder)
        files = dict(zip(folders, pool.map(loop.load, folders), strict=True))
        jobs = {folder: pool.map(watch, own) for folder, own in files.items()}
        for folder, results in jobs.items():
            tables, spans = zip(*results, strict=True)
            alerts = pd.concat(tables, ignore_index=True)
            if (folder / "labels.csv").exists():
                due, verdicts = judge(folder, files[folder], alerts)
                outages, years = outages + due, years + sum(spans)
            else:
                verdicts = judge_grid(folder, alerts)
            judged.append(alerts.assign(verdict=verdicts))
    report(pd.DataFrame(outages), pd.concat(judged), years)


def report(outages: pd.DataFrame, alerts: pd.DataFrame, years: float) -> None:
    wrong = alerts[~alerts["verdict"].isin(["right", "unlabelled"])]
    print(wrong.to_string(index=False), "\n\n", alerts.value_counts(["verdict", "cause"]), sep="")
    if len(outages):
        late = outages[outages["hours"] > IN_TIME]
        print("\nLate or missed:\n", late[["plant", "device", "first", "hours", "note"]].to_csv())
        print(f"Clear outages: {len(outages)}; in time: {1 - len(late) / len(outages):.1%}")
        print(f"False alerts per inverter-year: {len(wrong) / years:.3f} in {years:.1f} years")


if __name__ == "__main__":
    main()
