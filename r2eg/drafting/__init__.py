"""Understanding an unknown database, and proposing a config for it."""
