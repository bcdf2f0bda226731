"""The engine of compiled games, which finds their infosets by hashing."""
