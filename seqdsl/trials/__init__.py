"""A whole trial: several hypotheses, one calendar, and one alpha that they share."""
