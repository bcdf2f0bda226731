"""One learner in someone else's loop."""
