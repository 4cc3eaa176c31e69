"""The nodes that a rank has in common with its neighbours, while each refines its own cells."""

from collections.abc import Mapping

import numpy as np
from mpi4py import MPI
from scipy.sparse import csr_array


class SharedNodes:
    """`numbers` are the rising global numbers of this rank's nodes, which it counts from 0.

    `common` lists for each neighbour the nodes that both have, in the same order on both.
    Bisection adds to those lists, and to the `count` of nodes.
    """

    def __init__(self, comm: MPI.Comm, numbers: np.ndarray) -> None:
        self.comm, self.count = comm, len(numbers)
        # Each number has a rank that learns who uses it, so that no rank sees all numbers.
        asked = comm.alltoall([numbers[numbers % comm.size == rank] for rank in range(comm.size)])
        shared, ranks = np.hstack(comm.alltoall(_other_users(asked)))
        self.common = {
            int(rank): np.flatnonzero(np.isin(numbers, shared[ranks == rank]))
            for rank in np.unique(ranks)
        }

    def exchange(self, messages: Mapping[int, np.ndarray]) -> dict[int, np.ndarray]:
        """Send each neighbour its array, and get one from each."""
        received = self.comm.alltoall([messages.get(rank) for rank in range(self.comm.size)])
        return {rank: received[rank] for rank in self.common}

    def highest(self, values: np.ndarray) -> np.ndarray:
        """For each node, the highest value that any rank has for it."""
        found = values.copy()
        messages = {rank: values[nodes] for rank, nodes in self.common.items()}
        for rank, theirs in self.exchange(messages).items():
            np.maximum.at(found, self.common[rank], theirs)
        return found

    def numbered(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """New global numbers for the nodes of these cells, and whether this rank owns each."""
        is_used = np.isin(np.arange(self.count), cells)
        is_owned = self.highest(np.where(is_used, self.comm.rank, -1)) == self.comm.rank
        first = self.comm.exscan(int(is_owned.sum())) or 0
        return self.highest(np.where(is_owned, first + np.cumsum(is_owned) - 1, -1)), is_owned


def _other_users(asked: list[np.ndarray]) -> list[np.ndarray]:
    """For each rank two rows: numbers that it has asked about, and another rank that uses each."""
    askers = np.repeat(np.arange(len(asked)), list(map(len, asked)))
    numbers, rows = np.unique(np.concatenate(asked), return_inverse=True)
    users = csr_array((np.ones(len(rows)), (rows, askers)), (len(numbers), len(asked)))
    answers = []
    for rank, own in enumerate(asked):
        found, others = users[np.searchsorted(numbers, own)].nonzero()
        answers.append(np.array([own[found], others])[:, others != rank])
    return answers
