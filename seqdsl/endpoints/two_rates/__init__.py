"""Counts of recurrent events in two arms, compared by negative binomial regression."""
