"""Looks for rings of payments, first in Cypher and then with gql.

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

RING = (
    "MATCH (a:DemoAccount)-[p:PAID]->(b)-[q:PAID]->(c)-[r:PAID]->(d)-[s:PAID]->(a)"
    " WHERE p.day < q.day AND q.day < r.day AND r.day < s.day"
)


def add_payments(driver: neo4j.Driver, accounts: int, payments: int) -> None:
    generator = random.Random(1)
    rows = [
        [*(int(accounts * generator.random() ** 2) for _ in "ab"), generator.randrange(365)]
        for _ in range(payments)
    ]
    driver.execute_query(
        "UNWIND range(0, $last) AS number CREATE (account:DemoAccount {number: number})"
        " WITH collect(account) AS all UNWIND $rows AS row"
        " WITH all[row[0]] AS payer, all[row[1]] AS payee, row[2] AS day"
        " CREATE (payer)-[:PAID {day: day}]->(payee)",
        last=accounts - 1,
        rows=rows,
    )


def compare(driver: neo4j.Driver) -> None:
    started = time.perf_counter()
    (record,), *_ = driver.execute_query(f"{RING} RETURN count(*)")
    print(f"Cypher: {record[0]:,} rings in {time.perf_counter() - started:.3f} s")
    with gql.connect(driver) as connection:
        (exact,) = connection.execute(f"{RING} RETURN count(*)")
        print(f"gql: {exact.count:,} rings in {exact.seconds:.3f} s")
        (near,) = connection.execute(f"APPROX {RING} RETURN count(*) WITHIN 5%")
        print(f"gql with APPROX: {near.low:,} to {near.high:,} rings in {near.seconds:.3f} s")
        for row in connection.execute(f"{RING} RETURN a.number AS account, count(*) LIMIT 3"):
            print(f"account {row.account} starts {row.count:,} of them")


def main(accounts: int = 3000, payments: int = 60_000) -> None:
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
