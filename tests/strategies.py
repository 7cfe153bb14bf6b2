"""Hypothesis strategies for epochs, sites and angles."""

import astropy.units as u
import numpy as np
from astropy.coordinates import EarthLocation
from astropy.time import Time
from hypothesis import strategies as st

#: Within the bundled Earth-orientation tables, for sites on the ground.
epochs = st.floats(1975, 2024).map(lambda year: Time(year, format="jyear", scale="tdb"))
angles = st.floats(0, 2 * np.pi)
seeds = st.integers(0, 2**32 - 1)
sites = st.builds(
    lambda lon, lat, height: EarthLocation(lon * u.deg, lat * u.deg, height * u.m),
    st.floats(-180, 180),
    st.floats(-90, 90),
    st.floats(-4000, 6000),
)
distant_bodies = st.sampled_from(
    [
        "sun",
        "mercury",
        "venus",
        "moon",
        "mars",
        "jupiter",
        "saturn",
        "uranus",
        "neptune",
    ]
)
