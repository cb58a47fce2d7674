"""Writes the bundled example: a synthetic co-authorship graph. No name or paper in it is real.

python examples/make_example_graph.py [FOLDER]
"""

import gzip
import random
import sys
from collections import Counter
from itertools import combinations
from pathlib import Path

VENUES = ("NSDI", "OSDI", "SOSP", "SIGCOMM", "EuroSys", "ATC", "FAST", "ASPLOS")
COUNTRIES = ("US", "CN", "DE", "CH", "GB", "KR", "IN", "CA")
GROUPS, PAPERS = 220, 2600


def generate(seed: int = 7) -> dict[str, str]:
    """Groups write papers mostly among themselves, and busy authors get busier."""
    generator = random.Random(seed)
    homes: list[int] = []
    bylines: list[list[int]] = [[] for _ in range(GROUPS)]
    papers: Counter[int] = Counter()
    edges = ["source,target,type,org,year"]
    for _ in range(PAPERS):
        group, authors = int(GROUPS * generator.random() ** 2), set[int]()
        for _ in range(2 + min(int(generator.expovariate(0.35)), 12)):
            team = group if generator.random() < 0.85 else generator.randrange(GROUPS)
            if not bylines[team] or generator.random() < 0.3:
                homes.append(team)
                bylines[team].append(len(homes) - 1)
                authors.add(len(homes) - 1)
            else:
                authors.add(generator.choice(bylines[team]))
        venue = VENUES[(group + int(generator.expovariate(0.7))) % len(VENUES)]
        year = generator.randint(2015, 2025)
        for author in sorted(authors):
            bylines[homes[author]].append(author)
            papers[author] += 1
        edges += [f"{a},{b},COAUTHOR,{venue},{year}" for a, b in combinations(sorted(authors), 2)]
    countries = [COUNTRIES[home * home % 11 % len(COUNTRIES)] for home in homes]
    nodes = ["id,labels,name,country,papers"]
    nodes += [f"{a},Author,author-{a},{country},{papers[a]}" for a, country in enumerate(countries)]
    return {
        "synthetic-edges.csv.gz": "\n".join(edges) + "\n",
        "synthetic-nodes.csv.gz": "\n".join(nodes) + "\n",
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "gql" / "data"
    for name, text in generate().items():
        (folder / name).write_bytes(gzip.compress(text.encode(), mtime=0))
