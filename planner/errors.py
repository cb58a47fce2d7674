"""Why a query cannot be answered."""


class PlanError(Exception):
    """The query is valid, but cannot be run as it is asked."""


class EvaluationError(Exception):
    """A condition failed on the graph's values."""


class OutOfTime(Exception):
    """The time ran out, or the query was cancelled, before there was an answer."""
