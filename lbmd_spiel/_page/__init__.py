"""One HTML file that shows a policy, its score, its leaks and its learning curve."""
