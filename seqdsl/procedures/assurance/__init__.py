"""The power of any test, averaged over a prior on its parameter."""
