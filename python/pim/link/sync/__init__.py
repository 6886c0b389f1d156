"""Synchronisation: the preamble search, timing and CFO, the header, and whole bursts."""
