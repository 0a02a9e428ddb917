"""Sample size re-estimation in the promising zone, with a weighted final test."""
