"""One training run, scored as it goes, in a folder that lets it be resumed."""
