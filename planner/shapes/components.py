"""The connected parts of a small graph."""


def components(nodes: set[int], neighbors: list[set[int]]) -> list[set[int]]:
    found, left = [], set(nodes)
    while left:
        reached = [min(left)]
        left.remove(reached[0])
        for node in reached:
            reached += sorted(neighbors[node] & left)
            left -= neighbors[node]
        found.append(set(reached))
    return found
