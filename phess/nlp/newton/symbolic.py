"""Where the factor of a symmetric pattern has entries. Done once, for any values."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from phess.core.arrays import Indices, Mask
from phess.nlp.newton.lanes import kernel
from phess.nlp.sparsity import in_lower_triangle, marked

Places = NDArray[np.uint32]  # half the memory traffic of `Indices`

_WIDEST = 48  # columns in a supernode: a wider panel falls out of the fastest caches
# A factor with a column of this many rows ends in BLAS. That is then as fast on four lanes in turn
# as our kernels are on all at once, and faster where some are not in use.
_TALLEST = 800
_TALL = 250  # rows, from which its columns go there: 200 to 300 do alike
_WIDEST_TALL = 250  # columns: BLAS multiplies far faster than the product can be scattered
_TALL_ZEROS = 16  # columns' worth that may be added to widen such a panel, for the same reason
_IMBALANCE = 200  # of two halves, in thousandths: 30 and 900 both give far more arithmetic
_THOROUGH_CUTS = 8  # to choose each from: up to a quarter less arithmetic, in five times as long


class Supernodes(NamedTuple):
    """Runs of columns that share their rows. Each is stored as a dense panel, row after row."""

    first: Indices  # column; like the other starts, it has one more entry to end the last
    row_start: Indices
    rows: Places  # the supernode's own columns, then the rows below
    panel_start: Indices
    targets: Places  # where each entry of each update belongs, by rows of its lower triangle
    first_needed_by: Indices  # the first supernode that updates it, or else itself
    first_tall: Indices  # one entry: from this supernode on they go to BLAS, and have no targets


class Loading(NamedTuple):
    """A panel is filled just before its first use, so that it is then still in the cache."""

    due: Indices  # the supernodes, in the order in which they are first needed
    due_start: Indices  # for each supernode, where those that it is the first to need begin
    entry_start: Indices  # for each supernode, where its own begin in the two lists below
    entries: Places  # in the matrix
    places: Places  # in the panels

    def places_of(self, entries: Indices) -> Indices:
        places = np.empty(len(self.entries), np.intp)
        places[self.entries] = self.places
        return places[entries]


def elimination_order(
    rows: Indices,
    columns: Indices,
    size: int,
    last: Indices,
    leaders: Indices | None = None,
    is_thorough: bool = False,
) -> Indices:
    """Nested dissection, rearranged so that columns that may share a supernode are neighbours.

    The `last` columns are eliminated after all that they touch, in the order given. Tall columns
    and their ancestors come at the end. No column comes before its own among the `leaders`.
    """
    import pymetis

    leaders = np.arange(size) if leaders is None else leaders
    first, second = leaders[rows], leaders[columns]
    off = (first != second) & ~np.isin(first, last) & ~np.isin(second, last)
    ends = np.concatenate([first[off], second[off]]), np.concatenate([second[off], first[off]])
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), (size, size))
    order = np.arange(size)
    if graph.nnz:
        adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
        options = pymetis.Options(ufactor=_IMBALANCE, nseps=_THOROUGH_CUTS if is_thorough else 1)
        weights = np.maximum(np.bincount(leaders, minlength=size), 1)
        found = pymetis.nested_dissection(adjacency=adjacency, vweights=weights, options=options)
        order = np.array(found[0], np.intp)
    order = np.lexsort((leaders != np.arange(size), np.argsort(order)[leaders]))
    order = np.concatenate([order[~np.isin(order, last)], last])
    place = np.argsort(order)
    parent, below = _tree(_by_rows(place[rows], place[columns], size))
    final = np.zeros(size + 1, np.intp)
    _postorder(parent, np.argsort(below, kind="stable"), *np.zeros((2, size + 1), np.intp), final)
    is_tall = np.append(_is_tall(below), False)
    _mark_ancestors(parent, is_tall)
    return order[np.lexsort((final[:size], is_tall[:size]))]


def find_supernodes(rows: Indices, columns: Indices, size: int) -> Supernodes:
    """For a pattern that is already in its order of elimination."""
    lower = _by_rows(rows, columns, size)
    parent, below = _tree(lower)
    is_first = np.ones(size + 1, np.bool_)
    first_tall = np.append(_is_tall(below), True).argmax()
    _join_columns(parent, below, is_first, 0, first_tall, _WIDEST, 1)
    _join_columns(parent, below, is_first, first_tall, size, _WIDEST_TALL, _TALL_ZEROS)
    first = np.flatnonzero(is_first)
    last, width = first[1:] - 1, np.diff(first)
    row_start = _starts(width + below[last])
    owner = np.repeat(np.arange(len(width)), width)
    own_rows = np.empty(row_start[-1], np.uint32)
    own_rows[row_start[owner] + np.arange(size) - first[owner]] = np.arange(size)
    next_slot = np.full(size, -1)
    next_slot[last] = row_start[:-1] + width
    _walk_rows(*lower, parent, np.full(size, -1), np.zeros(size, np.intp), next_slot, own_rows)
    n_short = np.searchsorted(first, [first_tall])
    updated = below[last[: n_short[0]]]
    targets = np.empty((updated * (updated + 1) // 2).sum(), np.uint32)
    panel_start, own = _starts(width * np.diff(row_start)), np.arange(len(width))
    nodes = Supernodes(first, row_start, own_rows, panel_start, targets, own, n_short)
    _find_targets(nodes, owner)
    return nodes


def plan_loading(nodes: Supernodes, rows: Indices, columns: Indices) -> Loading:
    """For these entries of the lower triangle."""
    size, count = nodes.first[-1], len(nodes.first) - 1
    owner = np.searchsorted(nodes.first, columns, "right") - 1
    keys = np.repeat(np.arange(count), np.diff(nodes.row_start)) * size + nodes.rows
    row = np.searchsorted(keys, owner * size + rows) - nodes.row_start[owner]
    within = row * np.diff(nodes.first)[owner] + columns - nodes.first[owner]
    entries = np.argsort(owner, kind="stable")
    return Loading(
        np.argsort(nodes.first_needed_by, kind="stable"),
        _starts(np.bincount(nodes.first_needed_by, minlength=count)),
        _starts(np.bincount(owner, minlength=count)),
        entries.astype(np.uint32),
        (nodes.panel_start[owner] + within)[entries].astype(np.uint32),
    )


def _is_tall(below: Indices) -> Mask:
    return np.asarray((below >= _TALL) & (below.max(initial=0) >= _TALLEST))


def _starts(sizes: Indices) -> Indices:
    return np.concatenate([[0], np.cumsum(sizes)])


def _by_rows(rows: Indices, columns: Indices, size: int) -> tuple[Indices, Indices]:
    """The lower triangle: where each row starts, and the columns."""
    lower = marked(*in_lower_triangle(rows, columns), (size, size))
    return lower.indptr.astype(np.intp), lower.indices.astype(np.intp)


def _tree(lower: tuple[Indices, Indices]) -> tuple[Indices, Indices]:
    """Each column's parent in the elimination tree, and how many rows it has below the diagonal."""
    size = len(lower[0]) - 1
    parent, below, nowhere = np.full(size, size), np.zeros(size, np.intp), np.full(size, -1)
    _walk_rows(*lower, parent, nowhere.copy(), below, nowhere, np.empty(0, np.uint32))
    return parent, below


@kernel
def _walk_rows(
    start: Any, columns: Any, parent: Any, seen: Any, below: Any, next_slot: Any, rows: Any
) -> None:
    """A row of the factor has the columns on the tree's paths from the row's own entries."""
    for row in range(len(parent)):
        seen[row] = row
        for entry in range(start[row], start[row + 1]):
            column = columns[entry]
            while seen[column] != row:
                seen[column] = row
                below[column] += 1
                if next_slot[column] >= 0:
                    rows[next_slot[column]] = row
                    next_slot[column] += 1
                if row < parent[column]:
                    parent[column] = row
                column = parent[column]


@kernel
def _postorder(parent: Any, by_length: Any, descendants: Any, offset: Any, place: Any) -> None:
    """Each subtree in one run, with a column's longest child just before it."""
    size = len(parent)
    for column in range(size):
        descendants[parent[column]] += descendants[column] + 1
    for k in range(size):
        column = by_length[k]
        offset[column] = place[parent[column]]
        place[parent[column]] += descendants[column] + 1
    for column in range(size - 1, -1, -1):
        offset[column] += offset[parent[column]]
        place[column] = offset[column] + descendants[column]


@kernel
def _mark_ancestors(parent: Any, is_marked: Any) -> None:
    for column in range(len(parent)):
        is_marked[parent[column]] |= is_marked[column]


@kernel
def _join_columns(
    parent: Any, below: Any, is_first: Any, start: int, end: int, widest: int, slack: int
) -> None:
    """A column joins its child's supernode while the zeros that adds cost less than an update."""
    width = 1
    for column in range(start + 1, end):
        zeros = width * (below[column] + 1 - below[column - 1])
        joins = parent[column - 1] == column and width < widest and zeros <= slack * below[column]
        is_first[column] = not joins
        width = width + 1 if joins else 1


@kernel
def _find_targets(nodes: Any, owner: Any) -> None:
    first, row_start, rows, panel_start, targets, first_needed_by, first_tall = nodes
    done = 0
    for node in range(first_tall[0]):
        below = row_start[node] + first[node + 1] - first[node]
        count = row_start[node + 1] - below
        for j in range(count):
            ancestor = owner[rows[below + j]]
            if node < first_needed_by[ancestor]:
                first_needed_by[ancestor] = node
            width, column = first[ancestor + 1] - first[ancestor], rows[below + j] - first[ancestor]
            row = column
            for i in range(j, count):
                while rows[row_start[ancestor] + row] != rows[below + i]:
                    row += 1
                targets[done + i * (i + 1) // 2 + j] = panel_start[ancestor] + row * width + column
        done += count * (count + 1) // 2
