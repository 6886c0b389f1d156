import os
import sys

from support import TestCase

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
        self.env = {
            **dict.fromkeys(["GRC_BLOCKS_PATH", "GRC_HIER_PATH", "XDG_STATE_HOME"]),
            "HOME": self.folder,
            "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": "none",
        }

    def other_grc(self, change):
        python, grcc = self.folder / "python-of-grc", self.folder / "grcc"
        python.write_text(OTHER_GRC.format(python=sys.executable, change=change))
        grcc.write_text(f"#!{python}\n")
        for program in (python, grcc):
            program.chmod(0o755)
        return {**self.env, "PATH": f"{self.folder}:{os.environ['PATH']}"}

    def test_it_finds_and_mends_a_grc_that_lacks_the_blocks(self):
        result = self.gr_pim("doctor", env=self.env, check=False)
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stdout, "FAULT GRC blocks .*\n.*--register")
        self.assertNotIn("FAULT", self.gr_pim("doctor", "--register", env=self.env).stdout)

    def test_it_registers_with_a_grc_of_other_internals(self):
        other = self.other_grc("module.Config = lambda *args, **kwargs: None")
        self.assertNotIn("FAULT", self.gr_pim("doctor", "--register", env=other).stdout)
        # The real one looks where the blocks were put.
        self.assertRegex(self.gr_pim("doctor", env=self.env).stdout, "ok +GRC blocks")

    def test_it_reports_a_grc_that_gives_no_answer(self):
        result = self.gr_pim("doctor", env=self.other_grc("sys.exit()"), check=False)
        self.assertEqual((result.returncode, result.stderr), (1, ""))
        self.assertRegex(result.stdout, "FAULT GRC .*did not name GRC's folders")
