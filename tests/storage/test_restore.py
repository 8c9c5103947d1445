"""The commands for a backup and a restore, taken from the manual and run in a shell."""

import re
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from tests.support.scanning import LAST, TALLY, day, fleet, incidents, results, run, simulation

from heliowatch.fleet import load_fleet
from heliowatch.pipeline import verdicts
from heliowatch.pipeline.integrity import check
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import write_fleet
from heliowatch.storage.tables import verdicts as reviews

pytestmark = pytest.mark.cluster
MANUAL = Path(__file__).parents[2] / "docs/storage.md"


def commands(kind):
    """Those that back up, and those that restore the lake and the database."""
    blocks = re.findall(rf"^# {kind}.*\n((?:[^#`].*\n)+)", MANUAL.read_text(), re.MULTILINE)
    backup, (lake, database) = (block.splitlines() for block in blocks)
    return backup, {"lake": lake, "database": database}


class Store:
    def __init__(self, folder):
        self.folder, self.keys, self.options, self.variables = folder, {}, None, {}

    def open(self, repair=False):
        fleet = load_fleet(self.folder / "fleet.yaml")
        return closing(Workspace(fleet, self.options, repair=repair))

    def shell(self, line):
        program = line.split()[0]
        if not shutil.which(program, path="/usr/bin:/bin"):
            pytest.skip(f"{program} is not installed")
        variables = {"PATH": "/usr/bin:/bin", "HOME": str(self.folder), **self.variables}
        subprocess.run(["/bin/sh", "-ec", line], cwd=self.folder, env=variables, check=True)

    def lose_lake(self):
        for path in (self.folder / "lake").iterdir():
            if not path.name.startswith("heliowatch.db"):
                shutil.rmtree(path) if path.is_dir() else path.unlink()


class RemoteStore(Store):
    def __init__(self, folder, new_database, new_bucket):
        import s3fs

        super().__init__(folder)
        (self.lake, self.options), (self.backup, _) = new_bucket(), new_bucket()
        self.s3 = s3fs.S3FileSystem(**self.options, use_listings_cache=False)
        self.keys = {"storage": self.lake, "database": new_database()}
        self.variables = {
            "DATABASE": self.keys["database"].replace("+psycopg", ""),
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
        }

    def shell(self, line):
        if not line.startswith("aws "):
            return super().shell(line)
        line = line.replace("s3://solar/heliowatch", self.lake)
        line = line.replace("s3://solar-backup/heliowatch", self.backup)
        if Path("/usr/bin/aws").exists():
            return super().shell(f"aws --endpoint-url {self.options['endpoint_url']} {line[4:]}")
        source, target = re.findall(r"s3://(\S+)", line)
        for path in self.s3.find(source):
            self.s3.cp_file(path, target + path.removeprefix(source))
        return None

    def lose_lake(self):
        self.s3.rm(self.lake, recursive=True)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with closing(fleet(tmp_path_factory.mktemp("undisturbed"))) as workspace:
        run(workspace)
        return results(workspace)


@pytest.mark.parametrize("halves", ["lake", "database", "lake database", "lost lake"])
@pytest.mark.parametrize("kind", ["SQLite", "PostgreSQL"])
def test_the_results_are_as_before_after_a_restore(tmp_path, request, undisturbed, kind, halves):
    store = Store(tmp_path)
    if kind == "PostgreSQL":
        store = RemoteStore(tmp_path, *map(request.getfixturevalue, ["new_database", "new_bucket"]))
    backup, restore = commands(kind)

    def scan_to(last):
        write_fleet(tmp_path, [simulation()], per="day", detectors=[TALLY], **store.keys)
        for path in tmp_path.glob("exports/**/*.*"):
            if re.search(r"\d{4}-\d\d-\d\d", path.name)[0] > str(day(last)):
                path.unlink()
        with store.open() as workspace:
            run(workspace, last=last)

    scan_to(1)
    for line in backup:  # The next backup replaces this one.
        store.shell(line)
    scan_to(4)
    store.shell(backup[0])
    scan_to(6)
    store.shell(backup[1])
    scan_to(LAST)
    # The sources no longer have what the backup holds.
    for path in tmp_path.glob("exports/**/*.*"):
        if re.search(r"\d{4}-\d\d-\d\d", path.name)[0] <= str(day(6)):
            path.unlink()
    with store.open() as workspace:
        verdicts.record(workspace, incidents(workspace)[0].id, "comment", "ann", comment="Seen.")

    if "lost" in halves:
        store.lose_lake()
    for half, line in restore.items():
        if half in halves:
            store.shell(line)
    with store.open(repair=True) as workspace:
        [report] = check(workspace, workspace.plants(), repair=True)
        assert report.remaining == []
        run(workspace, (report.scan_from - day(0)).days if report.scan_from else LAST)
        assert results(workspace) == undisturbed
        assert [one.found for one in check(workspace, workspace.plants())] == [[]]
        with workspace.db.read() as connection:
            assert len(connection.execute(reviews.select()).all()) == ("database" not in halves)
