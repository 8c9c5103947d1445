"""Dividing a fleet among mapped tasks."""

import heapq
import math
from collections.abc import Mapping


def make_shards(inverters: Mapping[str, int], size: int, most: int) -> list[list[str]]:
    """Plant ids in even shards of about `size` inverters, or larger to keep to `most` shards.

    `inverters` gives each plant's count. A plant is never split: its inverters are peers.
    """
    count = min(math.ceil(sum(inverters.values()) / size), most, len(inverters))
    shards: list[list[str]] = [[] for _ in range(count)]
    loads = [(0, index) for index in range(count)]
    for plant in sorted(inverters, key=inverters.__getitem__, reverse=True):
        load, lightest = loads[0]
        shards[lightest].append(plant)
        heapq.heapreplace(loads, (load + inverters[plant], lightest))
    return shards
