"""Where ./run and CMake take their tools from, and what they say on a system that lacks some."""

import os
import re
import shutil
import sys
import unittest
from pathlib import Path

import yaml
from gnuradio import pim
from support import ROOT, TestCase, own_grc

ENVIRONMENT = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
TOOLS = "bash cat dirname env grep ln mkdir rm sed tr"
# It records each package in the prefix that follows -p, and puts the stand-in Python there.
CONDA = """
while [ "$1" != -p ]; do shift; done
prefix=$2
mkdir -p "$prefix/conda-meta" "$prefix/bin"
for spec in "$@" gnuradio-core; do
    case $spec in [a-z]*) : >"$prefix/conda-meta/${spec%% *}-1.0-0.json" ;; esac
done
ln -sf "${0%/*}/python3" "$prefix/bin/python"
"""
PYTHON = 'if [ "$2" = venv ]; then mkdir -p "$4/bin"; ln -s "$0" "$4/bin/python"; fi'


class qa_choices(TestCase):
    """./run on a PATH of stand-ins, each of which writes down how it was called."""

    def setUp(self):
        super().setUp()
        self.folder = self.folder.resolve()
        self.bin, self.log = self.folder / "bin", self.folder / "log"
        self.own, self.active = self.folder / "build" / "conda", self.folder / "active"
        self.bin.mkdir()
        for program in TOOLS.split():
            (self.bin / program).symlink_to(shutil.which(program))
        shutil.copytree(ROOT / "cmake", self.folder / "cmake")
        for name in ("run", "environment.yml", "requirements-dev.txt"):
            shutil.copy(ROOT / name, self.folder)
        self.stand_in("python3", PYTHON)
        self.stand_in("cmake")

    def stand_in(self, name, script=""):
        called = f'echo "$0 $*" >>"{self.log}"'
        (self.bin / name).write_text(f"#!/bin/sh\n{called}\n{script}\n")
        (self.bin / name).chmod(0o755)

    def apt(self, highway):
        if not shutil.which("dpkg"):
            raise unittest.SkipTest("needs dpkg to compare versions")
        (self.bin / "dpkg").symlink_to(shutil.which("dpkg"))
        self.stand_in("apt-get")
        self.stand_in("sudo", '"$@"')
        offers = f"libhwy-dev) v={highway};; gnuradio) v=3.10.1.1-2;; *) v=2.10.3-1;;"
        self.stand_in("apt-cache", f'case $2 in {offers} esac; echo "  Candidate: $v"')

    def activate(self, *packages):
        (self.active / "conda-meta").mkdir(parents=True)
        (self.active / "bin").mkdir()
        (self.active / "bin" / "python").symlink_to(self.bin / "python3")
        for spec in packages:
            (self.active / "conda-meta" / f"{spec.split()[0]}-1.0-h0_0.json").touch()
        return {"CONDA_PREFIX": self.active}

    def run_it(self, check=True, **env):
        """The result of `./run env`, and the calls that it made."""
        self.log.write_text("")
        env = {**dict.fromkeys(os.environ), "PATH": self.bin, **env}
        result = self.command(self.bin / "bash", "run", "env", env=env, check=check)
        return result, self.log.read_text()

    def test_with_neither_apt_nor_conda_it_names_the_packages(self):
        result, _ = self.run_it(check=False)
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertRegex(result.stderr, "no apt.*conda.*gnuradio .*libhwy-dev")

    def test_apt_is_preferred_to_a_conda_environment_without_gnuradio(self):
        self.apt("1.0.3-3")
        self.stand_in("conda", CONDA)
        result, calls = self.run_it(**self.activate("numpy", "gnuradio-core-tools"))
        self.assertRegex(calls, "apt-get install .* gnuradio ")
        self.assertNotIn("bin/conda", calls)
        self.assertIn(f"VIRTUAL_ENV={self.folder}/.venv\n", result.stdout)

    def test_apt_is_tried_before_it_has_lists(self):
        self.apt("'(none)'")
        self.stand_in("conda", CONDA)
        self.assertIn("apt-get install", self.run_it()[1])

    def test_an_active_environment_is_used_as_it_is(self):
        self.apt("1.0.3-3")
        self.stand_in("conda", CONDA)
        self.run_it()
        result, calls = self.run_it(**self.activate("gnuradio-core", *ENVIRONMENT))
        self.assertNotRegex(calls, "bin/(apt|sudo|conda)")
        self.assertIn(f"{self.active}/bin/python -m venv", calls)
        self.assertIn(f"PYTHONPATH={self.folder}/build/run-conda/stage\n", result.stdout)
        self.assertNotIn("-m venv", self.run_it()[1], "the system's venv was lost")

    def test_an_active_environment_gets_only_what_it_lacks(self):
        env = self.activate("gnuradio-core", *(s for s in ENVIRONMENT if "libhwy" not in s))
        result, _ = self.run_it(check=False, **env)
        self.assertRegex(result.stderr, "no conda.*: 'libhwy >=1.0.3'\n")
        self.stand_in("off-the-path", CONDA)
        _, calls = self.run_it(**env, CONDA_EXE=self.bin / "off-the-path")
        self.assertRegex(
            calls, f"install --freeze-installed .*{self.active} .*forge libhwy [^ ]+\n"
        )

    def makes_its_own(self):
        self.stand_in("micromamba", CONDA)
        result, calls = self.run_it()
        channel = "--override-channels -c conda-forge"
        self.assertIn(f"create -y -q -p {self.own} {channel} {' '.join(ENVIRONMENT)}\n", calls)
        self.assertNotIn("apt-get", calls)
        self.assertIn(f"CONDA_PREFIX={self.own}\n", result.stdout)

        (scripts := self.own / "etc" / "conda" / "activate.d").mkdir(parents=True)
        (scripts / "compiler.sh").write_text("export CXX=its-own$UNSET; false")
        result, calls = self.run_it()
        self.assertNotRegex(calls, "bin/(apt|micromamba)|-m venv")
        self.assertIn("CXX=its-own\n", result.stdout)

    def test_without_apt_it_makes_an_environment(self):
        self.makes_its_own()

    def test_with_too_old_an_apt_it_makes_an_environment(self):
        self.apt("0.16.0-2")
        self.makes_its_own()

    def test_a_failure_of_conda_ends_it(self):
        self.stand_in("mamba", "exit 1")
        result, calls = self.run_it(check=False)
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertIn("conda failed", result.stderr)
        self.assertNotIn("-m venv", calls)

    def test_grc_reads_the_checkouts_blocks_after_installed_ones(self):
        env = self.activate("gnuradio-core", *ENVIRONMENT)
        blocks = shutil.copytree(ROOT / "grc", self.active / "share/gnuradio/grc/blocks")
        self.assertIn(f"GRC_BLOCKS_PATH={blocks}:{self.folder}/grc\n", self.run_it(**env)[0].stdout)


class qa_setup(TestCase):
    def test_a_gr_pim_in_gnuradios_own_folder_does_not_hide_the_build(self):
        stage, installed = Path(pim.__file__).parents[2], self.folder / "site" / "gnuradio"
        (installed / "pim").mkdir(parents=True)
        (installed / "pim" / "__init__.py").write_text("raise SystemExit('the installed one')")
        (installed / "__init__.py").write_text(
            "import pkgutil\n__path__ = pkgutil.extend_path(__path__, __name__)"
        )
        env = {"PYTHONPATH": f"{stage}:{installed.parent}"}
        self.command(sys.executable, "-c", "from gnuradio import gr, pim", env=env)
        # The command finds its own package, even behind the other.
        env = {"PYTHONPATH": f"{installed.parent}:{stage}"}
        self.command(stage.parent / "bin" / "gr_pim", "--version", env=env)

    def test_cmake_keeps_to_a_conda_environment(self):
        """This one has GNU Radio, and none of the libraries that the system may have."""
        python = own_grc(prefix := self.folder.resolve() / "environment")
        (prefix / "conda-meta").mkdir()
        (prefix / "conda-meta" / "gnuradio-core-3.10-0.json").touch()
        env = {"CONDA_PREFIX": prefix, "CMAKE_PREFIX_PATH": None}
        result = self.command("cmake", ROOT, "-B", "tree", env=env, check=False)
        remedies = re.findall(r"conda install -c conda-forge (\S+)", result.stderr)
        self.assertEqual(remedies, ["pybind11", "libhwy", "gmp"], result.stderr)
        cache = (self.folder / "tree" / "CMakeCache.txt").read_text()
        self.assertIn(f"CMAKE_INSTALL_PREFIX:PATH={prefix}\n", cache)
        self.assertIn(f"Python_EXECUTABLE:FILEPATH={python}\n", cache)

    def test_the_recipe_agrees_with_the_package_and_the_environment(self):
        recipe = yaml.safe_load((ROOT / ".conda" / "recipe" / "recipe.yaml").read_text())
        self.assertEqual(recipe["context"]["version"], pim.__version__)
        needs = recipe["requirements"]
        wanted = re.findall(r'^    "(\w+)(>=.*)",$', (ROOT / "pyproject.toml").read_text(), re.M)
        self.assertGreater(len(wanted), 5)
        for name, bound in wanted:
            name = name.replace("matplotlib", "matplotlib-base")
            self.assertIn(f"{name} {bound}", needs["run"])
        names = {spec.split()[0] for spec in ENVIRONMENT}
        self.assertLessEqual({spec.split()[0] for spec in needs["host"] + needs["run"]}, names)

    def test_run_names_the_libraries_that_are_too_old(self):
        """Stand-ins for an old system's pybind11 and Highway, where apt has nothing to add."""
        checkout, old = self.folder / "checkout", self.folder / "old"
        shutil.copytree(ROOT / "cmake", checkout / "cmake")
        for name in ("run", "CMakeLists.txt", "requirements-dev.txt", "python/pim/__init__.py"):
            (checkout / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, checkout / name)
        files = {
            "include/hwy/highway.h": "#define HWY_MAJOR 0\n#define HWY_MINOR 16\n",
            "share/pybind11/pybind11Config.cmake": "",
            "share/pybind11/pybind11ConfigVersion.cmake": "set(PACKAGE_VERSION 2.9.1)",
            "system.cmake": f"set(CMAKE_FIND_ROOT_PATH {old})\nset(CMAKE_PREFIX_PATH /)\n"
            "set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)",
            "bin/apt-get": "#!/bin/sh\n",
            "bin/apt-cache": "#!/bin/sh\n",
            "bin/dpkg": "#!/bin/sh\n",
            "bin/sudo": "#!/bin/sh\n",
        }
        for name, text in files.items():
            (old / name).parent.mkdir(parents=True, exist_ok=True)
            (old / name).write_text(text)
            (old / name).chmod(0o755)
        env = {
            "CONDA_PREFIX": None,
            "CMAKE_TOOLCHAIN_FILE": old / "system.cmake",
            "PATH": f"{old / 'bin'}:{os.environ['PATH']}",
        }
        result = self.command(checkout / "run", env=env, check=False)
        self.assertEqual(result.returncode, 1)
        self.assertIn("pybind11 2.9.1 is too old: gr-pim needs 2.10 or later", result.stderr)
        self.assertIn("Highway 0.16 is too old: gr-pim needs 1.0.3 or later", result.stderr)
        self.assertNotIn("apt install", result.stderr)
