"""What `gr_pim bench` measures. docs/performance.md describes the method."""
