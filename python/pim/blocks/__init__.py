"""GNU Radio blocks: buffers, tags and messages, and no mathematics."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"the blocks of gr-pim need GNU Radio 3.10, which this Python cannot import ({error}). "
        "Install it (on Debian: apt install gnuradio), and use its interpreter or a venv made "
        "from that with --system-site-packages; `gr_pim doctor` checks this. The array API, "
        "simulate, figures and design work without it."
    ) from error
