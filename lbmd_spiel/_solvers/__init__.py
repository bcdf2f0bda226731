"""Self-play: two learners on an engine."""
