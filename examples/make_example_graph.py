"""Writes the bundled examples: synthetic co-authorships and payments. Nothing in them is real.

python examples/make_example_graph.py [FOLDER]
"""

import gzip
import random
import sys
from collections import Counter
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import Path

VENUES = ("NSDI", "OSDI", "SOSP", "SIGCOMM", "EuroSys", "ATC", "FAST", "ASPLOS")
COUNTRIES = ("US", "CN", "DE", "CH", "GB", "KR", "IN", "CA")
GROUPS, PAPERS = 220, 2600
ACCOUNTS, PAYMENTS, RINGS, MULES = 1500, 12_000, 60, (1204, 877, 1391)


def _coauthors(seed: int = 7) -> dict[str, str]:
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


def _payments(seed: int = 3) -> dict[str, str]:
    """Ninety days of payments among accounts with hubs. Three accounts send money round in rings."""
    generator, days = random.Random(seed), 90 * 86_400
    paid = [
        (
            generator.randrange(days),
            *(int(ACCOUNTS * generator.random() ** 2.5) for _ in "ab"),
            generator.lognormvariate(5, 1.2),
        )
        for _ in range(PAYMENTS)
    ]
    for _ in range(RINGS):
        ring = [generator.choices(MULES, (3, 2, 1))[0], *generator.sample(range(300, 800), 2)]
        second, amount = generator.randrange(days - 86_400), generator.uniform(2000, 9000)
        for hop, payer in enumerate(ring):
            paid.append((second, payer, ring[(hop + 1) % 3], amount))
            second, amount = (
                second + generator.randint(600, 30_000),
                amount * generator.uniform(0.93, 0.99),
            )
    edges = ["source,target,type,at,amount"] + [
        f"{a},{b},PAID,{datetime(2025, 1, 1) + timedelta(seconds=second):%FT%T}Z,{amount:.2f}"
        for second, a, b, amount in sorted(paid)
        if a != b
    ]
    nodes = ["id,labels,country"]
    nodes += [f"{a},Account,{generator.choice(COUNTRIES)}" for a in range(ACCOUNTS)]
    return {
        "synthetic-payments.csv.gz": "\n".join(edges) + "\n",
        "synthetic-accounts.csv.gz": "\n".join(nodes) + "\n",
    }


def generate() -> dict[str, str]:
    return _coauthors() | _payments()


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "gql" / "data"
    for name, text in generate().items():
        (folder / name).write_bytes(gzip.compress(text.encode(), mtime=0))
