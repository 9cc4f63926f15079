"""Setting text aside, and tuning settings on it."""
