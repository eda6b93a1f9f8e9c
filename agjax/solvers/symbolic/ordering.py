"""The order in which equations can be solved: simultaneous blocks, and the variables to tear in each."""

import heapq
from collections.abc import Collection, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

_UNSET = -1


class Order(NamedTuple):
    """One block, by its equations' numbers. Given the `torn` variables, the `chain` follows from formulas in turn."""

    torn: list[int]
    chain: list[int]


def _component_labels(needs: Sequence[Sequence[int]]) -> list[int]:
    """A label for each member, shared by those that all need one another. Importing SciPy's would take far longer.

    This is the search of Tarjan (1972), "Depth-first search and linear graph algorithms", without recursion.
    """
    label = [_UNSET] * len(needs)
    label_count = 0
    unlabelled: list[int] = []  # those that have been reached
    earliest = [_UNSET] * len(needs)  # the first place among those to which each is known to lead
    path: list[tuple[int, int, Iterator[int]]] = []  # a member, its own place, and the needs that it has yet to follow

    def reach(member: int) -> None:
        earliest[member] = len(unlabelled)
        path.append((member, len(unlabelled), reversed(needs[member])))
        unlabelled.append(member)

    for start in range(len(needs)):
        if earliest[start] == _UNSET:
            reach(start)
        while path:
            member, place, to_follow = path[-1]
            if (new := next((used for used in to_follow if earliest[used] == _UNSET), None)) is not None:
                reach(new)
                continue
            path.pop()
            earliest[member] = min([place, *(earliest[used] for used in needs[member] if label[used] == _UNSET)])
            if earliest[member] == place:
                while len(unlabelled) > place:
                    label[unlabelled.pop()] = label_count
                label_count += 1
    return label


def components(members: Sequence[int], needs: Sequence[set[int]]) -> list[list[int]]:
    """The sets of `members` that all need one another, each after the sets that it needs."""
    among = set(members)
    inside = {member: sorted(needs[member] & among) for member in members}
    try:
        return [[member] for member in TopologicalSorter(inside).static_order()]
    except CycleError:
        pass
    label_of = _component_labels([inside.get(number, []) for number in range(len(needs))])
    groups: dict[int, list[int]] = {}
    for member in members:
        groups.setdefault(label_of[member], []).append(member)
    between = {
        label: {label_of[used] for user in group for used in inside[user]} - {label} for label, group in groups.items()
    }
    return [groups[label] for label in TopologicalSorter(between).static_order()]


class _Loops:
    """The variables of a block that may still lie on a loop."""

    def __init__(self, members: Collection[int], needs: Sequence[set[int]]) -> None:
        among = set(members)
        self.needs = {member: needs[member] & among for member in members}
        self.users: dict[int, set[int]] = {member: set() for member in members}
        for member, needed in self.needs.items():
            for other in needed:
                self.users[other].add(member)
        self.remove([member for member in members if not self.paths_through(member)])

    def paths_through(self, member: int) -> int:
        return len(self.needs[member]) * len(self.users[member])

    def remove(self, members: Iterable[int]) -> None:
        """Take some out, and with them any that then has no path through it."""
        waiting = list(members)
        while waiting:
            member = waiting.pop()
            if member not in self.needs:
                continue
            needed = self.needs.pop(member)
            users = self.users.pop(member)
            for other in needed:
                self.users[other].discard(member)
            for other in users:
                self.needs[other].discard(member)
            waiting += [other for other in needed | users if not self.paths_through(other)]


def _tear(members: Collection[int], needs: Sequence[set[int]]) -> list[int]:
    """Few members without which no loop is left. Each in turn is the one with most paths through it."""
    loops = _Loops(members, needs)
    ranked = [(-loops.paths_through(member), member) for member in loops.needs]
    heapq.heapify(ranked)
    torn = []
    while loops.needs:
        rank, member = heapq.heappop(ranked)
        if member not in loops.needs:
            continue
        if rank == -loops.paths_through(member):
            torn.append(member)
            loops.remove([member])
        else:
            heapq.heappush(ranked, (-loops.paths_through(member), member))
    return torn


def arrange(needs: Sequence[set[int]], implicit: Collection[int], preferred: Collection[int] = ()) -> list[Order]:
    """The blocks of a system, each after those that it needs.

    Args:
        needs: For each equation, the variables of the same period that it reads. Equation i determines variable i.
        implicit: The equations that have no formula for their variable, which is always torn.
        preferred: Variables that are torn if they lie on any loop.
    """
    blocks = []
    for members in components(range(len(needs)), needs):
        is_loop = len(members) > 1
        torn = [each for each in members if each in implicit or each in needs[each] or (is_loop and each in preferred)]
        chain = sorted(set(members).difference(torn))
        if len(chain) > 1:
            torn += _tear(chain, needs)
            chain = [member for (member,) in components(sorted(set(members).difference(torn)), needs)]
        blocks.append(Order(torn, chain))
    return blocks
