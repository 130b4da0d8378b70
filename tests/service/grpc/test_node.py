"""The Node.js example, which uses only proto/, gets what Python gets."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

import localgibbs as lg
from support.wire_cases import TORUS

EXAMPLE = Path(__file__).parents[3] / "examples" / "node"


@pytest.mark.skipif(
    not shutil.which("node") or not (EXAMPLE / "node_modules" / "@grpc").is_dir(),
    reason="needs Node.js, and `npm install` in examples/node",
)
def test_node_gets_the_same_colors(server, client):
    def run():
        command = ["node", EXAMPLE / "colors.js", server.address]
        return subprocess.run(command, capture_output=True, text=True, timeout=120)

    plane = lg.RandomObject(lg.Coloring(TORUS, 260), seed=7)
    magnet = lg.RandomObject(lg.Ising(TORUS, 0.06), seed=2**64 - 1)
    towns = lg.Coloring(lg.Graph.from_edges([("Tromsø", "Bergen"), ("Bergen", "Oslo")]), 7)
    done = run()
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {
        "points": plane.sample([(0, 0), (5, -3)]).tolist(),
        "spins": magnet.window((-2, 9), (4, 8)).ravel().tolist(),
        "channels": lg.RandomObject(towns).sample(["Tromsø", "Bergen"]).tolist(),
    }
    assert client.create("node-towns", towns).method == "adaptive"  # the same description

    client.delete("node-plane")
    client.create("node-plane", towns)
    assert run().stderr.startswith("OBJECT_EXISTS")
