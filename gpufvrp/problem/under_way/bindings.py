"""Which vehicle may take which customer, once some have left."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.instance import Instance


class Goods(IntEnum):
    """Where a customer's are."""

    NOWHERE = 0  # it only hands over, or gets a shipment that is yet to be collected
    AT_DEPOT = 1  # so they ride only on a trip that has not left
    ABOARD = 2
    ARRIVING = 3  # aboard a vehicle that is on its way there


def needs_loading(instance: Instance) -> np.ndarray:
    """`[node]`."""
    delivered = np.column_stack([instance.demands.highest, *instance.loads.values()]).any(1)
    return np.asarray(delivered & (not instance.listed.collects))


def goods_of(instance: Instance) -> np.ndarray:
    """`[node]` of `Goods`."""
    goods = np.where(needs_loading(instance) | (instance.releases > 0), Goods.AT_DEPOT, 0)
    for start in filter(None, (kind.start for kind in instance.fleet)):
        goods[list(start.aboard)], goods[start.next] = Goods.ABOARD, Goods.ARRIVING
    goods[0] = goods[instance.customers + 1 :] = Goods.NOWHERE
    return goods


def barred(instance: Instance, kinds: Sequence[Vehicle]) -> np.ndarray:
    """`[kind, node]` on none of its trips."""
    goods = goods_of(instance)
    table = np.tile(goods >= Goods.ABOARD, (len(kinds), 1))
    for row, kind in zip(table, kinds, strict=True):
        if kind.start:
            row |= (goods == Goods.AT_DEPOT) & (kind.on_trip and kind.trips <= kind.start.trips + 1)
            row[list(kind.start.aboard)] = False
    return table
