"""Our adaptive learner."""
