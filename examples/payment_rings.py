"""Looks for rings of payments in time order, first in Cypher and then with gql.

    make neo4j
    NEO4J_URI=<the address that it prints> .venv/bin/python examples/payment_rings.py

It adds synthetic :DemoAccount nodes to that database, and removes them at the end.
"""

import os
import random
import sys
import time

import neo4j

import gql

RING = """
MATCH (a:DemoAccount)-[p:PAID]->(b)-[q:PAID]->(c)-[r:PAID]->(d)-[s:PAID]->(a)
WHERE p.at < q.at < r.at < s.at <= p.at + duration('P30D')
  AND 0.7 * p.amount < q.amount < p.amount
  AND 0.7 * q.amount < r.amount < q.amount
  AND 0.7 * r.amount < s.amount < r.amount
"""


def add_payments(driver: neo4j.Driver, accounts: int, payments: int) -> None:
    generator = random.Random(1)
    rows = [
        [
            *(int(accounts * generator.random() ** 3) for _ in "ab"),
            generator.randrange(120 * 86_400),
            round(generator.lognormvariate(6, 0.4), 2),
        ]
        for _ in range(payments)
    ]
    driver.execute_query(
        "UNWIND range(0, $last) AS number CREATE (account:DemoAccount {number: number})"
        " WITH collect(account) AS all UNWIND $rows AS row"
        " WITH all[row[0]] AS payer, all[row[1]] AS payee, row[3] AS amount,"
        " datetime('2025-01-01') + duration({seconds: row[2]}) AS at"
        " CREATE (payer)-[:PAID {at: at, amount: amount}]->(payee)",
        last=accounts - 1,
        rows=rows,
    )


def compare(driver: neo4j.Driver) -> None:
    started = time.perf_counter()
    (record,), *_ = driver.execute_query(f"{RING} RETURN count(*)")
    print(f"Cypher: {record[0]:,} rings in {time.perf_counter() - started:.3f} s")
    with gql.connect(driver, local=True) as connection:
        (exact,) = connection.execute(f"{RING} RETURN count(*)")
        print(f"gql: {exact.count:,} rings in {exact.seconds:.3f} s")
        for row in connection.execute(f"{RING} RETURN a.number AS account, count(*) LIMIT 3"):
            print(f"account {row.account} starts {row.count:,} of them")
        hops = "[a.number, p.amount, p.at], [b.number, q.amount, q.at]"
        hops += ", [c.number, r.amount, r.at], [d.number, s.amount, s.at]"
        for row in connection.execute(f"SAMPLE 1 {RING} RETURN [{hops}] AS payments"):
            print("one of them:")
            for payer, amount, at in row.payments:
                print(f"  {at:%Y-%m-%d %H:%M}  account {payer} pays {amount:,.2f}")


def main(accounts: int = 3000, payments: int = 20_000) -> None:
    uri = os.environ.get("NEO4J_URI") or sys.exit(__doc__)
    password = os.environ.get("NEO4J_PASSWORD")
    auth = (os.environ.get("NEO4J_USERNAME", "neo4j"), password) if password else None
    with neo4j.GraphDatabase.driver(uri, auth=auth, telemetry_disabled=True) as driver:
        try:
            add_payments(driver, accounts, payments)
            compare(driver)
        finally:
            driver.execute_query("MATCH (account:DemoAccount) DETACH DELETE account")


if __name__ == "__main__":
    main()
