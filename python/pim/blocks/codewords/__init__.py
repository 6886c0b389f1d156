"""Blocks that carry one codeword an item. Those named `...Block` serve the twins too."""
