"""Find every branch whose loss would split the network, in one pass."""

from phess.data.network import Branch, Network


def splitting_branches(network: Network) -> list[Branch]:
    """Those that lie on no loop. Two branches in parallel are a loop."""
    branches = network.branches
    links: dict[int, list[tuple[int, int]]] = {bus.number: [] for bus in network.buses}
    for k, branch in enumerate(branches):
        links[branch.from_bus].append((branch.to_bus, k))
        links[branch.to_bus].append((branch.from_bus, k))

    depth: dict[int, int] = {}
    parent: dict[int, tuple[int, int]] = {}  # in a spanning tree: the bus above, and the branch
    for root in links:
        if root in depth:
            continue
        depth[root], reached = 0, [root]
        for bus in reached:
            for other, k in links[bus]:
                if other not in depth:
                    depth[other], parent[other] = depth[bus] + 1, (bus, k)
                    reached.append(other)

    tree = {k for _, k in parent.values()}
    on_a_loop: set[int] = set()
    for closing in (branch for k, branch in enumerate(branches) if k not in tree):
        one, other = closing.from_bus, closing.to_bus
        while one != other:
            if depth[one] < depth[other]:
                one, other = other, one
            one, k = parent[one]
            on_a_loop.add(k)
    return [branches[k] for k in sorted(tree - on_a_loop)]
