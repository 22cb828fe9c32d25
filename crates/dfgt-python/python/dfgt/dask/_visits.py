"""Sending the queries that are still open to the shards that can matter to them."""

import itertools
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from dask.delayed import Delayed, delayed

from dfgt._inputs import Floats
from dfgt.dask._graphs import reduce_in_tree
from dfgt.dask._plan import Plan
from dfgt.dask._records import Indices, Record, Shard, Source, Travellers


@dataclass(frozen=True, eq=False)
class Itinerary:
    """What the client knows of one shard's travellers."""

    count: int
    parties: dict[int, int]
    """How many points go to each other shard."""
    checksum: int
    """Of the travellers' points, in order."""


@dataclass(frozen=True, eq=False)
class Answer(Record):
    """Sums over some references, with a row for each sign."""

    places: Indices
    """Which of a shard's travellers they are for."""
    sums: Floats


@dataclass(frozen=True, eq=False)
class _Party(Record):
    """The travellers from one shard to another."""

    places: Indices
    visitors: Travellers


def plan_itinerary(plan: Plan, travellers: Travellers, home: int, atlas: list[Source]) -> Itinerary:
    """Count the travellers that go to each other shard."""
    counts = plan.job().visitor_counts(_without_repeats(travellers), atlas)
    parties = {host: count for host, count in enumerate(counts) if count and host != home}
    return Itinerary(len(travellers.points), parties, zlib.crc32(travellers.points.data))


def expect_same_travellers(checksum: int, planned: int) -> None:
    """Refuse a repeated task's travellers if they differ, as answers are matched by position."""
    if checksum != planned:
        raise RuntimeError(
            "a task that Dask ran again gave another result; the input must be the same each time "
            "it is read, and the workers' processors of one kind"
        )


def gather_answers(
    plan: Plan,
    shared: Delayed,
    atlas: Delayed,
    shards: list[Delayed],
    travellers: list[Delayed],
    itineraries: list[Itinerary],
) -> list[Delayed | None]:
    """Return the `Answer` of all the other shards to each one's travellers, if any left."""
    guests = defaultdict(list)
    for home, itinerary in enumerate(itineraries):
        for host, count in itinerary.parties.items():
            guests[host].append((home, count))

    answers: list[list[Delayed]] = [[] for _ in shards]
    for host, homes in guests.items():
        for batch in _batches(homes, plan.shard_size):
            parties = [
                delayed(_choose)(shared, travellers[home], itineraries[home].checksum, atlas, host)
                for home in batch
            ]
            replies = delayed(_visit)(shared, shards[host], atlas, host, *parties)
            for at, home in enumerate(batch):
                answers[home].append(replies[at])
    return [
        reduce_in_tree(add_answers, parts, shared, itinerary.count) if parts else None
        for parts, itinerary in zip(answers, itineraries, strict=True)
    ]


def add_answers(plan: Plan, count: int, *answers: Answer) -> Answer:
    """Add up answers to a shard's `count` travellers."""
    parts = [(answer.places, answer.sums) for answer in answers]
    return Answer(np.arange(count), plan.job().add(count, parts))


def _batches(homes: list[tuple[int, int]], limit: int) -> Iterator[list[int]]:
    """Group shards, given with the sizes of their parties. Only a lone one passes the limit."""
    batch: list[int] = []
    size = 0
    for home, count in homes:
        if batch and size + count > limit:
            yield batch
            batch = []
            size = 0
        batch.append(home)
        size += count
    yield batch


def _without_repeats(travellers: Travellers) -> Travellers:
    """Return only the first, which has the least allowance, if all are at one point."""
    if (travellers.points == travellers.points[:1]).all():
        return Travellers(travellers.points[:1].copy(), travellers.allowances[:1].copy())
    return travellers


def _choose(
    plan: Plan, travellers: Travellers, planned: int, atlas: list[Source], host: int
) -> _Party:
    expect_same_travellers(zlib.crc32(travellers.points.data), planned)
    places = plan.job().visitors(travellers, atlas[host])
    visitors = Travellers(travellers.points.take(places, axis=0), travellers.allowances[places])
    return _Party(places, _without_repeats(visitors))


def _visit(
    plan: Plan, shard: Shard, atlas: list[Source], host: int, *parties: _Party
) -> list[Answer]:
    visitors = [party.visitors for party in parties]
    sums = plan.job().visit(shard.references, atlas[host].log_weight, visitors)
    bounds = [0, *itertools.accumulate(len(each.points) for each in visitors)]
    return [
        Answer(party.places, sums[:, start:end].copy())
        for party, (start, end) in zip(parties, itertools.pairwise(bounds), strict=True)
    ]
