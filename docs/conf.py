"""The site that `make docs` builds from these pages and the docstrings."""

import bbcm

project, release = "bbcm", bbcm.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
html_theme = "furo"
html_show_copyright = False
highlight_language = "none"
smartquotes = False
default_role = "py:obj"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
autodoc_typehints = "none"  # the docstrings say it in words
numpydoc_show_class_members = False
