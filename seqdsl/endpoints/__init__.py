"""The outcomes. Each answers for its own planning, its analysis of data, and its simulation."""
