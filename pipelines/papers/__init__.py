"""One module a paper, which prints our figures beside the published ones."""
