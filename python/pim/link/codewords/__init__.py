"""A burst's codewords and their statistics, as the paper's detectors take them."""
