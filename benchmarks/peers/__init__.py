"""Each model as the users of another tool would write it. The tests use these as independent answers too."""
