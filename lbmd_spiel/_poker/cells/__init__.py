"""Hold'em as the adaptive learner sees it: each decision lies in several cells."""
