"""What ./run and CMake say on a system that lacks something."""

import os
import shutil

from support import ROOT, TestCase


class qa_setup(TestCase):
    def test_run_names_the_packages_where_there_is_no_apt(self):
        (self.folder / "bin").mkdir()
        for program in ("dirname", "mkdir"):
            (self.folder / "bin" / program).symlink_to(shutil.which(program))
        shutil.copy(ROOT / "run", self.folder)
        result = self.command(
            shutil.which("bash"), "run", env={"PATH": self.folder / "bin"}, check=False
        )
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertRegex(result.stderr, "no apt.*gnuradio .*libhwy-dev")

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
            "bin/sudo": "#!/bin/sh\n",
        }
        for name, text in files.items():
            (old / name).parent.mkdir(parents=True, exist_ok=True)
            (old / name).write_text(text)
            (old / name).chmod(0o755)
        env = {
            "CMAKE_TOOLCHAIN_FILE": old / "system.cmake",
            "PATH": f"{old / 'bin'}:{os.environ['PATH']}",
        }
        result = self.command(checkout / "run", env=env, check=False)
        self.assertEqual(result.returncode, 1)
        self.assertIn("pybind11 2.9.1 is too old: gr-pim needs 2.10 or later", result.stderr)
        self.assertIn("Highway 0.16 is too old: gr-pim needs 1.0.3 or later", result.stderr)
        self.assertNotIn("apt install", result.stderr)
