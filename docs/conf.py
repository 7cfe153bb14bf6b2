"""Sphinx settings. The build uses no network."""

from astropy.utils import data, iers
from sphinx_astropy.conf.v2 import *  # noqa: F403
from sphinx_astropy.conf.v2 import html_theme_options

import astropy_ppn

project = html_title = "astropy_ppn"
author = "The astropy_ppn developers"
copyright = f"2026, {author}"
version = release = astropy_ppn.__version__

intersphinx_mapping = {}
data.conf.allow_internet = False
iers.conf.auto_download = False
iers.conf.auto_max_age = None

autoclass_content = "class"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
html_theme_options |= {"show_nav_level": 1, "navigation_with_keys": False}

plot_include_source = True
plot_formats = [("png", 110)]
plot_html_show_formats = False
plot_html_show_source_link = False
plot_rcparams = {"figure.constrained_layout.use": True, "figure.figsize": (6.8, 4.2)}
plot_apply_rcparams = True
