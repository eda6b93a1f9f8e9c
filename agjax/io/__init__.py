"""Model files, tables, plots and reports."""
