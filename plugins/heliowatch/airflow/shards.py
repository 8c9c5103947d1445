"""Dividing a fleet among mapped tasks."""

import heapq
import math
from collections.abc import Mapping
from itertools import islice


def make_shards(inverters: Mapping[str, int], size: int, most: int) -> list[list[str]]:
    """Plant ids in even shards of about `size` inverters, or larger to keep to `most` shards.

    `inverters` gives each plant's count. A plant is never split: its inverters are peers. Plants
    of one inverter stay together in the order given, since a task reads each neighbour only once.
    """
    count = min(math.ceil(sum(inverters.values()) / size), most, len(inverters))
    shards: list[list[str]] = [[] for _ in range(count)]
    loads = [(0, index) for index in range(count)]
    singles = [0] * count
    for plant in sorted(inverters, key=inverters.__getitem__, reverse=True):
        load, lightest = loads[0]
        if inverters[plant] == 1:
            singles[lightest] += 1
        else:
            shards[lightest].append(plant)
        heapq.heapreplace(loads, (load + inverters[plant], lightest))
    alone = (plant for plant, own in inverters.items() if own == 1)
    return [[*shard, *islice(alone, room)] for shard, room in zip(shards, singles, strict=True)]
