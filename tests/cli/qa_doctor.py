import os
import shutil

from support import ROOT, TestCase, own_grc

# The interpreter of a GRC whose Config has other insides, and which talks as it is imported.
OTHER_GRC = """#!{python}
import sys, types
sys.stdout.buffer.write(b"a greeting in Latin-1: \\xe9\\n")
module = sys.modules["gnuradio.grc.core.Config"] = types.ModuleType("Config")
{change}
exec(sys.argv[2])
"""


class qa_doctor(TestCase):
    def setUp(self):
        super().setUp()
        self.prefix, self.home = self.folder / "prefix", self.folder / "home"
        self.python = own_grc(self.prefix)
        self.home.mkdir()
        self.env = {
            **dict.fromkeys(["GRC_BLOCKS_PATH", "GRC_HIER_PATH", "XDG_STATE_HOME"]),
            "HOME": self.home,
            "PATH": f"{self.prefix / 'bin'}:{os.environ['PATH']}",
            "GR_PREFIX": self.prefix,
            "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": "none",
        }

    def other_grc(self, change):
        python, grcc = self.folder / "python-of-grc", self.folder / "grcc"
        python.write_text(OTHER_GRC.format(python=self.python, change=change))
        grcc.write_text(f"#!{python}\n")
        for program in (python, grcc):
            program.chmod(0o755)
        return {**self.env, "PATH": f"{self.folder}:{os.environ['PATH']}"}

    def test_it_finds_and_mends_a_grc_that_lacks_the_blocks(self):
        result = self.gr_pim("doctor", env=self.env, check=False)
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stdout, "FAULT GRC blocks .*\n.*--register")
        self.assertNotIn("FAULT", self.gr_pim("doctor", "--register", env=self.env).stdout)

    def as_conda(self):
        """The folder of blocks of an environment that has conda's mark."""
        (self.prefix / "conda-meta").mkdir()
        blocks = self.prefix / "share" / "gnuradio" / "grc" / "blocks"
        blocks.mkdir(parents=True)
        self.env["GR_CONF_GRC_GLOBAL_BLOCKS_PATH"] = blocks
        return blocks

    def test_in_conda_it_registers_in_the_environment_alone(self):
        self.as_conda()
        self.assertNotIn("FAULT", self.gr_pim("doctor", "--register", env=self.env).stdout)
        self.assertEqual(list(self.home.rglob("*pim*")), [])
        alone = {**self.env, "PYTHONPATH": None}
        self.command(self.python, "-c", "from gnuradio.pim import Code", env=alone)

    def test_it_finds_blocks_that_are_installed_and_copies_none(self):
        blocks = self.as_conda()
        shutil.copytree(ROOT / "grc", blocks, dirs_exist_ok=True)
        self.assertRegex(self.gr_pim("doctor", env=self.env).stdout, "ok +GRC blocks")
        self.gr_pim("doctor", "--register", env=self.env)
        self.assertFalse((blocks / "gr-pim").exists())

    def test_it_registers_with_a_grc_of_other_internals(self):
        other = self.other_grc("module.Config = lambda *args, **kwargs: None")
        self.assertNotIn("FAULT", self.gr_pim("doctor", "--register", env=other).stdout)
        # The real one looks where the blocks were put.
        self.assertRegex(self.gr_pim("doctor", env=self.env).stdout, "ok +GRC blocks")

    def test_it_reports_a_grc_that_gives_no_answer(self):
        result = self.gr_pim("doctor", env=self.other_grc("sys.exit()"), check=False)
        self.assertEqual((result.returncode, result.stderr), (1, ""))
        self.assertRegex(result.stdout, "FAULT GRC .*did not name GRC's folders")
