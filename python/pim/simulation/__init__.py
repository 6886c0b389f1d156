"""Monte Carlo error rates, and the figures made from them. Nothing here needs GNU Radio."""
