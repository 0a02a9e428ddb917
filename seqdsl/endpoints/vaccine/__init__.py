"""Vaccine efficacy, from the split of cases between two arms."""
