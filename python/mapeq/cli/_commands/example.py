"""Find and print the communities of a built-in network, Zachary's karate club."""

import argparse

import numpy as np

import mapeq
from mapeq.cli._flags import add_options, given_options
from mapeq.network import Network, label_array

EXAMPLE = "mapeq example --two-level"
CREDIT = "Friendships among the 34 members of a karate club, recorded by Wayne W. Zachary (1977)."

# fmt: off
_FRIENDS = {
    1: (2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13, 14, 18, 20, 22, 32), 2: (3, 4, 8, 14, 18, 20, 22, 31),
    3: (4, 8, 9, 10, 14, 28, 29, 33), 4: (8, 13, 14), 5: (7, 11), 6: (7, 11, 17), 7: (17,), 9: (31, 33, 34), 10: (34,),
    14: (34,), 15: (33, 34), 16: (33, 34), 19: (33, 34), 20: (34,), 21: (33, 34), 23: (33, 34),
    24: (26, 28, 30, 33, 34), 25: (26, 28, 32), 26: (32,), 27: (30, 34), 28: (34,), 29: (32, 34), 30: (33, 34),
    31: (33, 34), 32: (33, 34), 33: (34,),
}
# fmt: on


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add_options(parser, ("two_level", "num_trials", "seed", "effort", "markov_time"))


def main(args: argparse.Namespace) -> None:
    """Cluster the club, in ten trials unless the flags say otherwise."""
    sources, targets = np.array([(member, friend) for member, friends in _FRIENDS.items() for friend in friends]).T - 1
    network = Network(label_array(range(1, 35)), sources, targets, origin="karate club")
    result = mapeq.run(network, **{"num_trials": 10, **given_options(args)})
    print(CREDIT, result.summary(), sep="\n\n", end="\n\n")
    for number, members in enumerate(result.communities(), 1):
        print(f"Community {number}:", *sorted(members))
    print("\nFor a network of your own: mapeq NETWORK_FILE [OUT_DIR]")
