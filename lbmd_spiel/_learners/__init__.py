"""One player's learner, and the rules that it can follow. No game objects here."""
