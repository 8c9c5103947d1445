"""Delete all that is stored of a plant, on request."""

from datetime import date

from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.ids import plant_files, plant_rows, record
from heliowatch.storage.ids.renaming import holding
from heliowatch.storage.records import files
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest
from heliowatch.util.slug import slug


def stored_period(workspace: Workspace, plant: str) -> tuple[date, date] | None:
    """The first and last day with data. Refuses an id under which nothing at all is stored."""
    with workspace.db.read() as connection:
        if new := record.of(connection, plant).renamed_to:
            raise HeliowatchError(f"{plant!r} was renamed to {new!r}, which has its data.")
        known = plant_rows.exist(connection, plant)
        if not known and slug(plant) not in plant_files.stored_slugs(workspace.folder):
            near = suggest(plant, set(workspace.fleet.plant_ids) - {plant})
            raise HeliowatchError(f"nothing is stored for a plant {plant!r}.{near}")
        return plant_rows.stored_period(connection, plant)


def delete_plant(workspace: Workspace, plant: str) -> None:
    """It need not be in fleet.yaml. The rows go last, so an interrupted call can be repeated."""
    with holding(workspace.db, [plant]) as lease:
        with workspace.db.read() as connection:
            former = [
                old for old, ids in record.read(connection).items() if ids.renamed_to == plant
            ]
        _remove_replies(workspace, plant)
        for name in [*former, plant]:
            plant_files.remove(workspace.folder, name)
        with lease.write() as connection:
            plant_rows.remove(connection, plant)
            for name in [*former, plant]:
                record.write(connection, name, record.Ids())


def _remove_replies(workspace: Workspace, plant: str) -> None:
    """Those of its sites at vendors' services, unless another plant reads the same site."""
    folder, fleet = workspace.folder, workspace.fleet
    with workspace.db.read() as connection:
        # A piece of a web service is named `<api>:<site>, <days>`.
        read = {path.rpartition(", ")[0] for path in files.seen(connection, plant)}
    shared = {source.name for one in fleet.plants if one.id != plant for source in one.sources}
    accounts = folder.names("replies")
    for api, _, site in (name.partition(":") for name in read - shared):
        for account in accounts:
            if site and account.startswith(f"{api}-"):
                plant_files.remove_tree(folder, f"replies/{account}/{slug(site)}", depth=2)
