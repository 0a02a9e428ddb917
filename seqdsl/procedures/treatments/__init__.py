"""Several treatment arms against one control, in a group sequential design."""
