"""The fetch stage: what is due from each account of a web service, ahead of ingestion."""

import logging
import time
from collections.abc import Callable, Sequence

from heliowatch.fleet import Plant
from heliowatch.pipeline import stage
from heliowatch.pipeline.nightly.ingest.scope import Scope
from heliowatch.pipeline.workspace import Workspace
from heliowatch.sources.fetching.fetcher import Fetched, Fetcher
from heliowatch.sources.fetching.schedule import Want
from heliowatch.sources.services import service
from heliowatch.storage.leases import Lease
from heliowatch.util.errors import HeliowatchError

log = logging.getLogger(__name__)


def fetch_all(workspace: Workspace, plants: Sequence[Plant], scope: Scope) -> None:
    """One account after the other. Ingestion then fails the plants that lack days, and says why."""
    for account in workspace.fleet.accounts(plants):
        try:
            for note in fetch(workspace, plants, account, scope).notes:
                log.warning("%s: %s", account, note)
        except (HeliowatchError, OSError) as error:
            log.warning("%s: %s", account, error)


def fetch(
    workspace: Workspace,
    plants: Sequence[Plant],
    account: str,
    scope: Scope,
    say: Callable[[str], None] = log.warning,
) -> Fetched:
    """Under the account's lease: its quota is shared, and a second login may end the first."""
    fleet, kind = workspace.fleet, service(account)
    wants = [
        (
            Want.of(kind, source, plant, scope.period(plant), fleet.catch_up_days),
            {*plant.inverter_ids},
        )
        for plant in plants
        for source in fleet.sources_of(plant)
        if source.account == account
    ]
    deadline = time.monotonic() + stage.PATIENCE.total_seconds()
    while not (lease := Lease.take(workspace.db, f"account:{account}")):
        if time.monotonic() > deadline:
            busy = "another run is still fetching from this account. Run again when it has ended."
            return Fetched(failures={want.site: busy for want, _ in wants}, may_pass=True)
        time.sleep(1)
    with lease:
        return Fetcher(account, wants, workspace.replies, say).run(workspace.connections)
