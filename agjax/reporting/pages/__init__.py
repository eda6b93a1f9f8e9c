"""The parts of a page about a model, which the report and the explorer share."""
