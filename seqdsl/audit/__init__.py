"""A design's figures again, by methods that share no engine with the first."""
