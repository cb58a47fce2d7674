"""Results as HTML with inline SVG, for `--report` and for notebooks."""
