"""The packet link, as functions of arrays. docs/air-format.md defines what is sent."""
