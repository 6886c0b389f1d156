"""The packet link through emulated channels, alone, with others on the air, and beside QAM."""
