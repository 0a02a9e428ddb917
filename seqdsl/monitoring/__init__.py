"""Apply a procedure to the data so far."""
