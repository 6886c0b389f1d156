"""Reading and writing what users store. docs/files.md describes the formats."""
