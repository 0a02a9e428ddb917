"""Monitor several arms against one control."""
