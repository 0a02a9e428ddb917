"""The audit of a trial of several hypotheses, by code that shares none with its engine."""
