"""A stored model, under the ids that its inverters and neighbours have now."""

from heliowatch.domain.learning import Model
from heliowatch.fleet import Plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.ids.translation import current_model
from heliowatch.storage.registry import Version


def load_model(workspace: Workspace, plant: Plant, version: Version) -> Model | None:
    """None if its file is pruned, gone or damaged."""
    model = workspace.registry.load(version.file)
    near = {old: other.id for other in workspace.index.near(plant) for old in other.previous_ids}
    return model and current_model(model, plant.current_ids, near)
