"""Miller's repeated signed-rank tests."""
