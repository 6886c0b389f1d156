"""The air format: profiles, the resource map, framing and test packets."""
