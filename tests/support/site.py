"""One plant in a folder, taken from its files to stored samples and findings."""

import os

import yaml
from tests.support.exports import plant

from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import findings, manifest


class Site:
    def __init__(self, folder):
        self.folder, self.clock, self.workspace = folder, 1.7e9, None
        self.configure()

    def configure(self, *ids, **settings):
        fleet = {"plants": [plant(*ids, **settings).model_dump(mode="json", exclude_defaults=True)]}
        (self.folder / "fleet.yaml").write_text(yaml.safe_dump(fleet))

    def write(self, name, content):
        path = self.folder / name
        path.write_text(content if isinstance(content, str) else content.to_csv(index=False))
        self.clock += 60
        os.utime(path, (self.clock, self.clock))

    def run(self):
        if self.workspace:
            self.workspace.close()
        self.workspace = Workspace.open(self.folder / "fleet.yaml")
        self.plant = self.workspace.plants()[0]
        [ingested] = ingest(self.workspace, [self.plant])
        [self.validated] = validate(self.workspace, [self.plant])
        return ingested

    def stored(self, area="samples"):
        with self.workspace.db.read() as connection:
            days = manifest.stored_days(connection, self.plant.id)
        return self.workspace.lake.read(area, self.plant.id, days)

    def findings(self):
        with self.workspace.db.read() as connection:
            return findings.read(connection, self.plant.id)
