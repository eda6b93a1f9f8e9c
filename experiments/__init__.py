"""One script for each study: the paper beside ours, then what it left for later."""
