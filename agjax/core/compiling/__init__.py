"""Compiling a model's programs lightly for one-off work, and keeping them on disk.

| module | job |
| --- | --- |
| `program` | A jitted function that a later process can load without tracing it |
| `effort` | How hard XLA optimises |
| `lapack` | Which programs must not run side by side |
| `identity` | All that a compiled program depends on, as one key |
| `store` | The folder of compiled programs, bounded in size |
| `cache` | Turning the cache on |
"""
