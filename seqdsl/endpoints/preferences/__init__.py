"""Hall's graded preferences between two treatments."""
