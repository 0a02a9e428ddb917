"""Time to an event in two arms."""
