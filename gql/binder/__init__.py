"""From a syntax tree to a logical plan. It needs a catalog of names, and loads nothing."""
