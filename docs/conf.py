"""The site. Sphinx reads from the project's root, so links work there and in a clone alike."""

from pathlib import Path

project = "fraclib"
author = "the fraclib authors"
copyright = author
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "figures/README.md", "notebooks/**.ipynb"]
exclude_patterns = [".*", "**/.*", "build", "site", "results", "fraclib-notebooks"]

myst_enable_extensions = ["amsmath", "dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3
nb_execution_mode = "off"  # The committed outputs are what the tests check.
nb_render_markdown_format = "myst"
# A widget is blank without a kernel, so the picture saved beside it shows.
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = "fraclib"
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["site.css"]


def write_front_page(app, error):
    """Lead from the top of the site to its first page."""
    page = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
    Path(app.outdir, "index.html").write_text(page)


def setup(app):
    """Register the hook with Sphinx."""
    app.connect("build-finished", write_front_page)
