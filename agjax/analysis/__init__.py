"""Analyses written once against the Model contract. Nothing here knows a model family."""
