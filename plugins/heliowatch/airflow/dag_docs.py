"""What Airflow's UI shows about each DAG."""

_COMMON = """
The fleet is described in the DAG's `config`, or else in `HELIOWATCH_CONFIG`. `plan` divides its
plants into shards. Each task's log has a line for each plant, and ends with a summary. A failure
for one plant does not stop the others, and any task can be cleared and run again.
"""

NIGHTLY = f"""\
### Nightly scan

Scans each plant's last complete local day, and any days that were missed. It reads and validates
new data, scores it, turns the evidence into incidents, and notifies each route of what changed.

- **To scan another day,** trigger a run with `day`. For a long period use `heliowatch_backfill`.
- **What was found** is in the log of `shard.warn`, and on the heliowatch page.
- **While `late` is deferred,** it waits for plants whose data has not come. Its log names them.
- **If `deliver` fails,** its log names the route. The messages stay in the outbox, and go out with
  the next try or the next run. `heliowatch alerts test` tries each route.
{_COMMON}"""

WATCH = f"""\
### Hourly watch

Reads today's data where the sun is up, and notifies the routes of inverters that have stopped and
of plants whose data has. It trains nothing, and changes nothing that the nightly scan finds.
{_COMMON}"""

RETRAIN = f"""\
### Weekly training

Trains the models that the next scan will need, then prunes old models and compacts old samples.
If this DAG does not run, the nightly scan trains what is due, and takes longer.
{_COMMON}"""

BACKFILL = f"""\
### Replay of a past period

Scans the days from `from` to `to` in order, for `plants` or the whole fleet. It sends no messages:
the next nightly run announces what is still open. Another try goes on where one stopped.
{_COMMON}"""

MONTHLY = f"""\
### Monthly report

Issues each plant's report for `month`, by default last month, and sends it once to the routes
with `monthly_report: true`. A month that is incomplete, or that needs approval, stays a draft.
{_COMMON}"""
