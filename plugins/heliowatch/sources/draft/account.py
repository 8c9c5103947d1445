"""Draft a fleet from the sites and inverters that a vendor's account lists."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

from heliowatch.ingest.draft.text import Draft
from heliowatch.sources.access import reason
from heliowatch.sources.contract import Connections, Unavailable
from heliowatch.sources.draft.text import PLACE, PlantDraft, write
from heliowatch.sources.fetching.fetcher import open_client
from heliowatch.sources.services.contract import (
    AccountRefused,
    BadReply,
    Service,
    SiteFacts,
    SiteRefused,
    documented_form,
)
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest


def draft_account(
    api: str,
    conn_id: str,
    connections: Connections,
    given: Mapping[str, Any],
    only: Sequence[str] = (),
    first_site: str | None = None,
) -> Draft:
    """`given` fills in what the vendor does not know of a site."""
    account, secrets = f"{api}:{conn_id}", set[str]()
    try:
        with closing(open_client(account, connections, secrets)) as client, documented_form():
            sites = _chosen(sorted(client.sites()), only, first_site)
            found, left_out, rest = _facts(client, sites, secrets)
    except HeliowatchError as error:
        raise type(error)(f"{account}: {reason(error, secrets)}") from None
    left_out += [f"{one.site}: it has no inverter." for one in found if not _inverters(one)]
    found = [one for one in found if _inverters(one)]
    if not found:
        raise HeliowatchError(
            " ".join([f"{account}: found no site with inverters.", *left_out[:3]])
        )
    names = Counter(name for one in found for name in {one.name, one.site})
    plants = [
        PlantDraft(
            one.name if one.name and names[one.name] == 1 else one.site,
            {**given} | {key: getattr(one, key) for key in PLACE if getattr(one, key)},
            _inverters(one),
            {"api": api, "conn_id": conn_id, "site": one.site},
            {"dc_kw"} if len(_inverters(one)) > 1 else set(),
        )
        for one in found
    ]
    text, needed = write(plants, None, [*left_out, *rest])
    shares = "each inverter's dc_kw, as its share of the site's rating"
    guessed = [shares] * any(plant.guessed for plant in plants)
    subject = f"{len(plants)} plant(s)" + f"; {len(left_out)} left out, as it says" * bool(left_out)
    return Draft(text, guessed, [*needed, *rest], subject)


def _chosen(sites: list[str], only: Sequence[str], first: str | None) -> list[str]:
    for site in [*only, *filter(None, [first])]:
        if site not in sites:
            raise HeliowatchError(f"the account has no site {site!r}.{suggest(site, sites)}")
    return [site for site in sites if (not only or site in only) and site >= (first or "")]


def _facts(
    client: Service, sites: list[str], secrets: set[str]
) -> tuple[list[SiteFacts], list[str], list[str]]:
    """The facts, the sites that were refused, and how to go on if the quota ran out."""
    found: list[SiteFacts] = []
    refused, size = [], client.sites_per_device_list
    groups = [sites[at : at + size] for at in range(0, len(sites), size)]
    while groups:
        some = groups.pop(0)
        try:
            with documented_form():
                found += client.facts(some)
        except (SiteRefused, BadReply) as error:
            if isinstance(error, SiteRefused) and (half := len(some) // 2):
                groups[:0] = some[:half], some[half:]
            else:
                refused += [f"{site}: {reason(error, secrets)}" for site in some]
        except (AccountRefused, Unavailable) as error:
            if not found:
                raise
            rest = (
                f"the other {len(sites) - sites.index(some[0])} sites: {reason(error, secrets)} "
                f"Draft them later with --from-site {some[0]} and another --output, and copy its "
                "plants here."
            )
            return found, refused, [rest]
    return found, refused, []


def _inverters(site: SiteFacts) -> list[dict[str, Any]]:
    """The site's rating is shared in proportion to their own, or else equally."""
    devices = [device for device in site.devices if device.is_inverter]
    names = Counter(device.name for device in devices)
    is_rated = all(device.ac_kw for device in devices)
    weights = [device.ac_kw or 1 if is_rated else 1 for device in devices]
    return [
        {
            "id": device.name if device.name and names[device.name] == 1 else device.id,
            "dc_kw": site.dc_kw and round(site.dc_kw * weight / sum(weights), 3),
        }
        for device, weight in zip(devices, weights, strict=True)
    ]
