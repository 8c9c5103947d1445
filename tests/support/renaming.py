"""Edit a fleet.yaml as a user would, and open its store again."""

import yaml

from heliowatch.pipeline.workspace import Workspace


def edit(folder, change, number=0):
    """`change` gets the plant's entry."""
    config = folder / "fleet.yaml"
    fleet = yaml.safe_load(config.read_text())
    change(fleet["plants"][number])
    config.write_text(yaml.safe_dump(fleet))


def reopen(folder):
    return Workspace.open(folder / "fleet.yaml")


def rename(folder, plant=None, number=0, previous=True, **inverters):
    """Give the plant, and inverters by their present id, a new id."""

    def change(entry):
        named = [(entry, plant), *((one, inverters.get(one["id"])) for one in entry["inverters"])]
        for one, new in named:
            if new:
                one.update(id=new, previous_ids=[one["id"]] * previous)

    edit(folder, change, number)


def translated(found, **ids):
    """`results` with other ids."""
    return {
        name: [
            row | {key: ids.get(row[key], row[key]) for key in ("plant", "device")} for row in rows
        ]
        for name, rows in found.items()
    }


def ordered(found, ids=True):
    """`results` in an order that no id decides; incidents perhaps without their ids."""
    return {
        name: sorted(
            repr(sorted((k, v) for k, v in row.items() if ids or k != "id")) for row in rows
        )
        for name, rows in found.items()
    }
