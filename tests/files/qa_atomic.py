"""A set of files is replaced whole, or not at all."""

import errno
import os
import resource
from pathlib import Path
from unittest import mock

import numpy as np
from cli.commands import CommandCase
from gnuradio.pim.files import write_text, writing_together
from support import gaussian, needs_proc

FULL = OSError(errno.ENOSPC, "No space left on device")


def failing(name, call, error):
    """Makes one call of a function in `os` raise."""
    real, errors = getattr(os, name), [None] * call + [error]

    def stand_in(*arguments):
        if errors and (due := errors.pop(0)):
            raise due
        return real(*arguments)

    return mock.patch.object(os, name, stand_in)


class qa_atomic(CommandCase):
    def content(self):
        files = (path for path in self.folder.rglob("*") if path.is_file())
        return {str(path.relative_to(self.folder)): path.read_bytes() for path in files}

    def write(self, names, text):
        with writing_together():
            for name in names:
                write_text(self.folder / name, text)

    def test_a_failure_at_any_step_leaves_the_earlier_set(self):
        self.write("ab", "old")
        for function, calls in (("fsync", 3), ("replace", 5)):
            for call in range(calls):
                for error in (FULL, KeyboardInterrupt()):
                    with failing(function, call, error), self.assertRaises(type(error)):
                        self.write("acb", "new")
                    self.assertEqual(self.content(), {"a": b"old", "b": b"old"})
        self.refuses("two outputs", self.write, "aa", "new")
        self.write("acb", "new")
        self.assertEqual(self.content(), dict.fromkeys("abc", b"new"))

    def test_old_and_new_files_are_never_seen_together(self):
        self.write("abc", "old")
        replace, seen = os.replace, []

        def watched(source, target):
            replace(source, target)
            seen.append({path.read_text() for path in self.folder.glob("[abc]")})

        with mock.patch.object(os, "replace", watched):
            self.write("abc", "new")
        self.assertEqual((max(map(len, seen)), seen[-1]), (1, {"new"}))

    def test_a_workbook_that_does_not_fit_is_one_error(self):
        command = "simulate --snr 0:9:1 --antennas 2 --codewords 9 --workers 1 -o t.xlsx"
        self.fails(
            "cannot write t.xlsx",
            *command.split(),
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
        )
        self.assertEqual(list(self.content()), ["t.xlsx.checkpoint"])

    @needs_proc
    def test_no_command_leaves_a_mixed_set_when_its_last_file_does_not_fit(self):
        np.save(self.folder / "h.npy", gaussian(np.random.default_rng(0), 9, 2))
        self.gr_pim(*"send --test 2 --profile coded-4 -o tx".split())
        self.gr_pim(*"channel tx --antennas 2 -o rx".split())
        (self.folder / "f").mkdir()
        sweep = "simulate --snr 0 --antennas 2 --workers 1 -o s.csv"
        for command, last in (
            ("channel tx --antennas 3 -o rx", "rx.sigmf-meta"),
            ("analyze rx -o f", "diagnosis.txt"),
            ("estimate h.npy --antenna-axis 1 -o e.npz", "e.png"),
            (f"{sweep} --codewords 9", "s.png"),
            (f"{sweep} --profile 2 --packets 1", "s.png"),
            ("figures --quick --only correlation --workers 1 -o f", "correlation.pdf"),
        ):

            def fsync(descriptor, last=last):
                if last in Path(f"/proc/self/fd/{descriptor}").readlink().name:
                    raise FULL

            before = self.content()
            with mock.patch.object(os, "fsync", fsync):
                self.fails(f"cannot write .*{last}: No space", *command.split())
            for checkpoint in self.folder.rglob("*.checkpoint"):
                checkpoint.unlink()
            self.assertEqual(self.content(), before, command)
