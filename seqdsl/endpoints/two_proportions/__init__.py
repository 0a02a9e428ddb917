"""A yes-or-no outcome in two arms."""
