"""What can be compared: the methods that have a name, and a user's own."""
