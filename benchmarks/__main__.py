"""python -m benchmarks [--write] [SUITE ...]"""

import argparse
import importlib
import os
import re
import tempfile
from pathlib import Path

from benchmarks import data
from benchmarks.measuring import RESULTS, warm_up

SUITES = (
    "scalegpm untuned fastest orbits hubs reuse"
    " arya peregrine server predicates planning calibration hostile"
    " scaling large building loading startup cluster limits overhead columns"
    " joins presto motifs rings aggregates sums live monitoring serving formats everyday"
    " pipelines anchors sampled_share censuses sampled_censuses"
)


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure gql, and print the tables as Markdown.")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"all unless given: {SUITES}")
    parser.add_argument("--write", action="store_true", help="also replace the tables in results/")
    flags = parser.parse_args()
    if unknown := set(flags.suites) - set(SUITES.split()):
        parser.error(f"unknown suite {min(unknown)}")
    if not data.FOLDER.is_dir():
        print(
            f"Skipped: the real graphs are not in {data.FOLDER}. Set REAL_GRAPHS to their folder."
        )
        return
    with tempfile.TemporaryDirectory() as folder:
        os.environ["GQL_CACHE_DIR"] = f"{folder}/cache"
        os.environ["GQL_CACHE_TABLES"] = "0"
        warm_up()
        for name in flags.suites or SUITES.split():
            print(f"\n## {name}\n", flush=True)
            text = "\n\n".join(importlib.import_module(f"benchmarks.{name}").run(Path(folder)))
            print(text, flush=True)
            for page in RESULTS.glob("*.md") if flags.write else ():
                block = re.compile(rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)")
                page.write_text(block.sub(text.replace("\\", "\\\\") + "\n", page.read_text(), 1))


if __name__ == "__main__":
    main()
