"""The frames against numerically traced rays; data/README.md describes them."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import CartesianRepresentation, SkyCoord

import astropy_ppn as ppn

from ..helpers import (
    FRAMES,
    NAS,
    angle,
    direction,
    reference_rays,
    separation,
    unsplit_systems,
)

RAYS = reference_rays()
pytestmark = [pytest.mark.parametrize("rays", RAYS, ids=str), unsplit_systems]


def chord_to(source, rays):
    if not rays.finite:
        return direction(source)
    distance = source.spherical.distance.to_value(u.m)
    return direction(source) * distance - rays.observer


@pytest.mark.parametrize("cls", FRAMES)
def test_from_icrs(rays, cls):
    seen = rays.source.transform_to(rays.frame(cls))
    assert separation(seen, rays.seen(cls)).max() < 1 * NAS
    if rays.finite:
        length = np.linalg.norm(rays.chord, axis=0) * u.m
        assert np.all(abs(seen.distance - length) < 0.1 * u.mm + 1e-15 * length)


@pytest.mark.parametrize("cls", FRAMES)
def test_to_icrs(rays, cls):
    source = rays.seen(cls).transform_to("icrs")
    assert angle(chord_to(source, rays), rays.chord).max() < 1 * NAS


@pytest.mark.parametrize(("start", "end"), [FRAMES, FRAMES[::-1]])
def test_between_the_frames(rays, start, end):
    seen = rays.seen(start).transform_to(rays.frame(end))
    assert separation(seen, rays.seen(end)).max() < 1 * NAS


def test_none_is_occulted(rays):
    assert not ppn.occulted(rays.source, rays.frame(ppn.PPNApparent)).any()


def test_total_deflection(rays):
    result = ppn.deflection(rays.source, rays.frame(ppn.PPNDeflected))
    traced = angle(rays.chord, rays.vector("deflected"))
    assert abs(result.total - traced).max() < 1 * NAS


def test_hidden_among_random_rays(rays):
    """Each traced ray is one of 200 that its observer sees, the rest at random."""
    vectors = np.random.default_rng(0).normal(size=(3, 200, len(rays.rows)))
    vectors *= np.linalg.norm(rays.vector("icrs"), axis=0)
    vectors[:, 77] = rays.vector("icrs")
    crowd = SkyCoord(CartesianRepresentation(vectors * (u.m if rays.finite else u.one)))
    seen = crowd.transform_to(rays.frame(ppn.PPNApparent))[77]
    assert separation(seen, rays.seen(ppn.PPNApparent)).max() < 1 * NAS


def test_one_at_a_time(rays):
    """A single observer takes other branches than an array of them."""
    frame, traced = rays.frame(ppn.PPNApparent), rays.seen(ppn.PPNApparent)
    for i in range(0, len(rays.rows), 3):
        seen = rays.source[i].transform_to(frame[i])
        assert separation(seen, traced[i]) < 1 * NAS
