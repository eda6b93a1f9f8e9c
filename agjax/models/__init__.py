"""The model families, as pure functions: no files and no printing."""
