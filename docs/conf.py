"""Sphinx settings. Neither the build nor the pages use the network."""

from astropy.utils import data, iers
from docutils.nodes import SkipNode
from docutils.utils.math.latex2mathml import tex2mathml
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
html_theme_options |= {
    "navigation_with_keys": False,
    "secondary_sidebar_items": {"reference/*": ["page-toc"]},  # Code needs the width.
}

plot_include_source = True
plot_formats = [("png", 110)]
plot_html_show_formats = False
plot_html_show_source_link = False
plot_rcparams = {"figure.constrained_layout.use": True, "figure.figsize": (6.8, 4.2)}
plot_apply_rcparams = True

html_math_renderer = "mathml"


def write_mathml(translator, node):
    """Browsers draw MathML themselves, whereas MathJax would have to be fetched."""
    block = node.tagname == "math_block"
    translator.body.append(tex2mathml(node.astext(), as_block=block))
    raise SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
