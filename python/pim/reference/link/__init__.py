"""Twins of the packet link's kernels, which tests/link/qa_kernels.py holds the C++ to."""
