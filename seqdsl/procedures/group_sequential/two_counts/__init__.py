"""Group sequential designs on two proportions with a beta prior, exact over both counts."""
