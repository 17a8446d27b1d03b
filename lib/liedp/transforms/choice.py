"""Which transform a group has, and how large it would be."""

from typing import Any

from liedp._support.resources import require_memory
from liedp.groups import Group, Product, Torus
from liedp.groups.quaternion import QuaternionGroup
from liedp.transforms.base import Footprint, Fourier
from liedp.transforms.product import ProductFourier


def fourier(group: Group, band: float, lean: bool) -> Fourier:
    """Build the group's transform, unless it would not fit in memory."""

    def estimate(trial: float) -> float:
        size = footprint(group, trial, lean)
        return size.table_bytes + 16 * (group.size + 1) * size.nodes

    require_memory(f"the transform on {group!r}", ("band ", band, estimate))
    if isinstance(group, Product):
        return ProductFourier(fourier(group.first, band, lean), fourier(group.second, band, lean))
    return _kind(group)(group, band, lean)


def footprint(group: Group, band: float, lean: bool) -> Footprint:
    """The size of the group's transform."""
    if isinstance(group, Product):
        first, second = footprint(group.first, band, lean), footprint(group.second, band, lean)
        return ProductFourier.footprint(first, second)
    return _kind(group).footprint(group, band, lean)


def highest_band(group: Group, lean: bool, nodes: float, most: int) -> int:
    """The highest band, from 2 up to `most`, whose cubature has at most so many `nodes`."""
    band = 2
    while band < most and footprint(group, band + 1, lean).nodes <= nodes:
        band += 1
    return band


def _kind(group: Group) -> Any:
    """The subclass of `Fourier` for a group that is no product."""
    # Imported here, so that only the groups in use load Numba or FINUFFT.
    if isinstance(group, QuaternionGroup):
        from liedp.transforms.wigner.transform import WignerFourier

        return WignerFourier
    if isinstance(group, Torus):
        from liedp.transforms.torus import TorusFourier

        return TorusFourier
    raise TypeError(f"{group!r} has no Fourier transform")
