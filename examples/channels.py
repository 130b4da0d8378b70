"""Random channels for the stations of a network, never the same at both ends of a link.

Each station works out its own channel from the file and the seed, without asking the others.

    python examples/channels.py [GRAPH_FILE [CHANNELS]]
"""

import sys
from pathlib import Path

import localgibbs as lg

NETWORK = Path(__file__).with_name("network.csv")


def channel_of(station, network, channels):
    """What one station runs. It builds its own object, so nothing is shared."""
    plan = lg.RandomObject(lg.Coloring(network, q=channels), seed=11, method="lookahead")
    return int(plan.sample([station])[0])


def main(path=NETWORK, channels=32):
    network = lg.read_graph(path)
    chosen = {station: channel_of(station, network, int(channels)) for station in network.vertices}
    for station, channel in chosen.items():
        print(f"{station!s:12} {channel:3}")
    conflicts = sum(chosen[a] == chosen[b] for a, b in network.edges)
    print(f"{conflicts} conflicts on {network.num_edges} links")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except lg.Error as error:
        sys.exit(str(error))
