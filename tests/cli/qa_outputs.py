import csv
import os
import shutil
from unittest import mock

import numpy as np
import openpyxl
from cli.commands import CommandCase
from gnuradio import pim
from gnuradio.pim import files
from gnuradio.pim.cli import design, simulate
from support import gaussian

H = gaussian(np.random.default_rng(0), 40, 2)


class qa_outputs(CommandCase):
    def content(self):
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file()}

    def refused_before_any_work(self, words, commands):
        before, work = self.content(), mock.Mock(side_effect=AssertionError("work was done"))
        with (
            mock.patch.object(simulate, "open_runner", work),
            mock.patch.object(design, "design_code", work),
        ):
            for command in commands.strip().splitlines():
                self.fails(words, *command.split())
        self.assertEqual(self.content(), before)

    def test_no_output_replaces_an_input(self):
        (self.folder / "room").mkdir()
        np.savez(self.folder / "room/h.npz", H)
        np.savetxt(self.folder / "h.csv", H, delimiter=",")
        np.savetxt(self.folder / "c.txt", np.eye(2))
        shutil.copy(self.folder / "c.txt", self.folder / "c.png")
        shutil.copy(self.folder / "h.csv", self.folder / "h.png")
        pim.save_code(self.folder / "code", pim.Code((16, 16)))
        pim.save_profile(self.folder / "profile", pim.load_profile("2"))
        shutil.copy(self.folder / "profile", self.folder / "p.sigmf-meta")
        os.symlink("c.txt", self.folder / "soft.csv")
        os.link(self.folder / "c.txt", self.folder / "hard.csv")
        self.gr_pim("send", "code", "--profile", "2", "--out", "tx")
        self.refused_before_any_work(
            "also an input",
            """
            simulate --measured h.csv --antenna-axis 1 --out h.csv
            simulate --covariance c.txt --out room/../c.txt
            simulate --covariance c.txt --out soft.csv
            simulate --covariance soft.csv --out c.txt
            simulate --covariance c.txt --out hard.csv
            simulate --covariance c.png --out c.csv
            simulate --code code --out code
            design --covariance c.txt --out c.txt
            estimate room --antenna-axis 1 --out room/h.npz
            estimate room/*.npz --antenna-axis 1 --out room/h.npz
            estimate h.png --antenna-axis 1 --out h.npz
            loopback --code code --out code
            loopback code --out code
            loopback --covariance c.txt --out c.txt
            send tx.sigmf-data --out tx
            send code --profile p.sigmf-meta --out p
            channel tx.sigmf-data --out tx.sigmf-meta
            channel tx --profile p.sigmf-meta --out p
            receive tx.sigmf-data --out tx.sigmf-meta
            receive tx --profile profile --out profile
            receive tx --covariance c.txt --out c.txt
            """,
        )

    def test_a_program_cannot_save_over_the_measurements_that_it_loaded(self):
        np.savez(path := self.folder / "h.npz", H)
        pim.load_channels(self.folder, antenna_axis=1)
        self.refuses("also an input", pim.save_statistics, path, np.eye(2))
        pim.save_statistics(own := self.folder / "s.npz", np.eye(2))
        pim.save_statistics(own, 2 * pim.load_statistics(own).covariance)
        self.assertEqual(pim.load_statistics(own).covariance[0, 0], 2)

    def test_a_replaced_file_keeps_its_permissions(self):
        (path := self.folder / "c.json").touch(0o600)
        pim.save_code(path, pim.Code((2, 2)))
        self.assertEqual(path.stat().st_mode & 0o777, 0o600)

    def test_an_extension_is_refused(self):
        self.refused_before_any_work(
            "cannot write .* as .*; end the name",
            """
            simulate --out s.json
            simulate --out s.MAT
            design --out code.npz
            estimate nothing --out c.csv
            estimate nothing --out c.npy
            channel nothing --out rx.sigmf
            channel nothing --out rx.dat
            send nothing --out tx.wav
            """,
        )
        for save, name, value in (
            (pim.save_code, "c.mat", pim.Code((2, 2))),
            (pim.save_profile, "p.yaml", pim.load_profile("2")),
            (pim.save_statistics, "s.h5", np.eye(2)),
        ):
            self.refuses("end the name", save, self.folder / name, value)
        self.assertEqual(self.content(), {})

    def test_text_stays_text_in_every_table(self):
        names = ["=1+1.json", "#N/A", "+1", "@a", "007", 'a,"b"', "a\x1b\r\nb", "\udce9"]
        for name in ("t.xlsx", "t.csv"):
            files.write_table(self.folder / name, [{"label": each} for each in names])
        cells = openpyxl.load_workbook(self.folder / "t.xlsx").active["B"][1:]
        self.assertEqual({cell.data_type for cell in cells}, {"s"})
        self.assertEqual([c.value for c in cells], [*names[:-2], r"a\x1b\r\nb", r"\udce9"])
        with open(self.folder / "t.csv", newline="") as file:
            self.assertEqual([r["label"] for r in csv.DictReader(file)], [*names[:-1], r"\udce9"])

    def test_or_honoured(self):
        for name in ("t.tsv", "t.xlsx"):
            files.write_table(self.folder / name, [{"partition": (2, 2), "ser": 0.25}])
        rows = [("partition", "ser", "format_version"), ("2 2", 0.25, 1)]
        self.assertEqual(list(openpyxl.load_workbook(self.folder / "t.xlsx").active.values), rows)
        text = csv.reader((self.folder / "t.tsv").read_text().splitlines(), delimiter="\t")
        self.assertEqual(list(text), [list(map(str, row)) for row in rows])
        for noise in (None, 0.5, [1.0, 2.0]):
            pim.save_statistics(self.folder / "s.mat", [[2, 1j], [-1j, 2]], noise)
            self.assertTrue((self.folder / "s.mat").read_bytes().startswith(b"MATLAB"))
            covariance, found = pim.load_statistics(self.folder / "s.mat")
            self.assertEqual((covariance[0, 1], np.array(found).tolist()), (1j, noise))
