"""Tell which files of a folder belong to which plant, from a site column, subfolders or names."""

import re

import pandas as pd

from heliowatch.ingest.draft.survey import File
from heliowatch.ingest.split import UNNAMED

# What a path says besides the plant: dates, the inverter, and the kind of data.
_NO_PLANT = re.compile(
    r"(?i)(?<!\d)(\d\d?[-_.]\d\d?[-_.])?(19|20)\d\d(\d\d){0,5}([-_./T]\d{1,6})*(?!\d)|\(\d+\)"
    r"|(?<![^\W_])((inv|inverter|inversor|wr|wechselrichter|pcs|part)s?([-_ ]?(\d+|[a-h]))?"
    r"|(data|export|log|logger|raw|report|history|archive|backup|old|new|generation|production"
    r"|energy|power|weather|meteo|sensor|irradiance|status|meter|daily|monthly|hourly|copy)s?"
    r"|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(tember)?|oct(ober)?"
    r"|(nov|dec)(ember)?|q[1-4])(?![^\W_])"
)
_SITE = re.compile(r"(?i)site|plant|station|park|farm|anlage")


def find_plants(files: list[File], default: str, one_place: bool) -> dict[str, list[File]]:
    """`one_place` says that a position was given, so that files are more likely of inverters.

    A file with no production that names none of the plants, such as weather, is of them all.
    """
    by_site = len({file.site for file in files if len(file.production)} - {""}) > 1
    for by_folder in (True, False):
        labelled = [(f.site * by_site or _label(f.name, by_folder) or default, f) for f in files]
        produced = [(label, file.production) for label, file in labelled if len(file.production)]
        plants: dict[str, list[File]] = {label: [] for label, _ in produced}
        if len(plants) > 1 and (by_site or _are_plants(produced, by_folder, one_place)):
            for label, file in labelled:
                named = [p for p in plants if f"-{p}-" in f"-{label}-{_label(file.name, False)}-"]
                shared = [] if "site" in file.settings else [*plants]
                for plant in [label] if label in plants else named or shared:
                    plants[plant].append(file)
            return dict(sorted(plants.items()))
    return {default: files}


def _label(name: str, by_folder: bool) -> str:
    folders, _, base = name.rpartition("/")
    text = folders if by_folder else re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", base)
    return "-".join(re.findall(r"[^\W_]+", _NO_PLANT.sub(" ", text)))


def _are_plants(produced: list[tuple[str, pd.DataFrame]], folders: bool, one_place: bool) -> bool:
    """Else they are periods of one plant, or its inverters."""
    if any(re.search(r"[^\d-]" if folders else _SITE, label) for label, _ in produced):
        return True
    rows = pd.concat(own.assign(label=label) for label, own in produced)
    # A period that was exported twice is not a second plant.
    rows = rows[rows["power_ac"] > 0].drop_duplicates(["timestamp", "device", "power_ac"])
    rows["hour"], named = rows["timestamp"].dt.floor("h"), rows["device"] != UNNAMED
    together = rows.groupby("hour")["label"].nunique().gt(1).sum() > 2
    namesakes = rows[named].groupby(["hour", "device"])["label"].nunique().gt(1).sum() > 2
    one_each = named.all() and rows.groupby("label")["device"].nunique().max() == 1
    return bool(namesakes or (together and (folders or not (one_place or one_each))))
