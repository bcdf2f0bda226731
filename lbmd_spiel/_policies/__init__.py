"""OpenSpiel policies: ours, and how anyone's is read."""
