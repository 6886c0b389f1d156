"""Runs commands in the tests' own process, as a new one costs a second."""

import contextlib
import io
import os
import subprocess

from gnuradio.pim import cli
from support import TestCase


class CommandCase(TestCase):
    def gr_pim(self, *arguments, check=True, **options):
        """A process of its own is kept for what needs one: an environment, or limits."""
        if options:
            return super().gr_pim(*arguments, check=check, **options)
        out, errors, before = io.StringIO(), io.StringIO(), os.getcwd()
        os.chdir(self.folder)
        try:
            with contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
                status = cli.main(list(map(str, arguments)))
        except SystemExit as refusal:
            status = refusal.code
        finally:
            os.chdir(before)
        if check:
            self.assertEqual(status, 0, out.getvalue() + errors.getvalue())
        return subprocess.CompletedProcess(arguments, status, out.getvalue(), errors.getvalue())
