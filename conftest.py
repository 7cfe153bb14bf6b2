"""Settings for the tests and the doctests."""

import matplotlib
import pytest
from astropy.utils import data, iers
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")

# Nothing is downloaded, and the bundled Earth-orientation tables serve however old.
data.conf.allow_internet = False
iers.conf.auto_download = False
iers.conf.auto_max_age = None

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
