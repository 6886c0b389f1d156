"""Removes from a burst's samples what radios add: DC, tones and steps of gain."""
