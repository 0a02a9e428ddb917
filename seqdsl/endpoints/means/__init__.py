"""A normal measurement, in one arm or in two."""
