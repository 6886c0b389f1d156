"""Pins the checkout as a release: `./run python tests/release/pin.py`. Pins never change."""

import contextlib
import json
import pickle
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import surface
from gnuradio import pim
from gnuradio.pim.cli import main
from gnuradio.pim.files import save_channels
from gnuradio.pim.link import BUILT_IN
from gnuradio.pim.simulation.pools import LocalPool

CODE = pim.Code((17, 10, 5), (0, 0.558, 2.404))


def write_json(name, document):
    """One entry a line."""
    lines = [f" {json.dumps(str(key))}: {json.dumps(value)}" for key, value in document.items()]
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def modules():
    """Those that define public names, since pickles hold their paths. The others are free to go."""
    homes = {}
    for name in pim.__all__:
        if module := getattr(getattr(pim, name), "__module__", None):
            homes.setdefault(module, []).append(name)
    return homes


def interrupted_checkpoint():
    """Of `seeded_rates`, as Ctrl-C leaves it after the first chunk."""
    collect, calls = LocalPool.collect, []

    def interrupt(pool):
        if any(calls):
            raise KeyboardInterrupt
        calls.append(collect(pool))
        return calls[-1]

    with mock.patch.object(LocalPool, "collect", interrupt), contextlib.suppress(KeyboardInterrupt):
        surface.seeded_rates(checkpoint="sweep.checkpoint", workers=1)


def pin_link():
    write_json("headers.json", surface.headers())
    np.savez_compressed("link.npz", **surface.link_arrays())
    surface.write_link_files()
    Path("packets.png").unlink()
    shutil.move("analysis/errors.csv", ".")
    shutil.move("analysis/bursts.csv", ".")
    shutil.rmtree("analysis")
    np.save("mixed.npy", np.fromfile("mixed.sigmf-data", "<c8")[::29])
    for each in Path().glob("mixed.sigmf-*"):
        each.unlink()
    layered = pim.Profile(CODE, 256, 5, code_rate=2 / 3, phase_bits=(0, 1, 3), phase_rate=0.6)
    pim.save_profile("layered.json", layered)
    profile = pim.load_profile("coded-1")
    [burst] = pim.BurstSynchronizer(profile, 1)(pim.PacketTransmitter(profile)(b"hi")[:, None])
    Path("burst.pickle").write_bytes(pickle.dumps(burst, protocol=4))


def pin():
    pin_link()
    write_json("names.json", surface.names())
    write_json("modules.json", modules())
    write_json("flags.json", surface.flags())
    write_json("grc.json", surface.grc_blocks())
    write_json("rates.json", dict(enumerate(surface.seeded_rates())))
    np.savez_compressed("seeded.npz", **surface.seeded_arrays())

    profile = pim.Profile(CODE, 256, 5, 48, False, 2e6)
    pim.save_code("code.json", CODE)
    pim.save_profile("profile.json", profile)
    pim.save_profile("coded.json", pim.Profile(CODE, 256, 5, code_rate=2 / 3))
    save_channels("channels.npz", 1j * np.arange(24).reshape(2, 3, 4))
    pim.save_statistics("statistics.npz", pim.covariance.exponential(4, 0.5j), [1, 2, 3, 4])
    stored = {
        "code": CODE,
        "twin": pim.reference.Code((2, 1)),
        "profile": profile,
        "statistics": pim.load_statistics("statistics.npz"),
        "result": pim.simulate(CODE, 0, antennas=2, methods="ed")[0],
        "packet": pim.PacketReceiver(profile, 1)(pim.PacketTransmitter(profile)(b"hi")[:, None])[0],
    }
    Path("objects.pickle").write_bytes(pickle.dumps(stored, protocol=4))

    main(["simulate", "--snr", "0,5", "--antennas", "8", "--out", "results.csv"])
    Path("results.png").unlink()
    interrupted_checkpoint()
    Path("payload.txt").write_text("No pilots here.\n")
    for name in BUILT_IN:
        main(["send", "payload.txt", "--profile", name, "--out", f"profile-{name}"])
    for example in (surface.ROOT / "examples").glob("*.grc"):
        shutil.copy(example, ".")


if __name__ == "__main__":
    folder = Path(__file__).parent / pim.__version__
    folder.mkdir()
    with contextlib.chdir(folder):
        pin()
