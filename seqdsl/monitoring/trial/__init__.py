"""Apply a trial of several hypotheses to the data so far."""
