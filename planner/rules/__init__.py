"""Rewrites of a logical plan. A rule is a module with `apply`, and a line in this tuple."""

from dataclasses import replace

from gql.planner.logical import LogicalPlan, rewritten
from gql.planner.rules import drop_empty_branches, flatten_conditions, fuse_order, push_into_matches

RULES = (flatten_conditions, drop_empty_branches, push_into_matches, fuse_order)


def optimized(plan: LogicalPlan) -> LogicalPlan:
    root = plan.root
    for rule in RULES:
        root = rewritten(root, rule.apply)
    return replace(plan, root=root)
