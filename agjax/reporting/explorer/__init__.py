"""A page in the browser, served from this computer, on which to try a model."""
