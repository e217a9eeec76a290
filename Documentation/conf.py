# SPDX-License-Identifier: GPL-2.0-only
project = "encbus"
author = "the encbus maintainers"
html_show_copyright = False
exclude_patterns = ["man"]
highlight_language = "none"
