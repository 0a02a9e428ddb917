"""Evidence for a reviewer: designs side by side, and the changes between versions."""
