import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def private_environment(tmp_path_factory):
    """No test reads the user's settings or touches their cache."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("NEO4J_", "GQL_")) and name not in (
                "GQL_NEO4J_CACHE",
                "GQL_NEO4J_VERSION",
                "GQL_CHECK_BOUNDS",
            ):
                patch.delenv(name)
        # A terminal's own size must decide, and pytest's workers export theirs.
        for name in ("COLUMNS", "LINES"):
            patch.delenv(name, raising=False)
        patch.setenv("GQL_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("GQL_HISTORY", str(tmp_path_factory.mktemp("state") / "history"))
        yield


@pytest.fixture
def cache_dir(tmp_path, monkeypatch):
    monkeypatch.setenv("GQL_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="module")
def example():
    import gql

    with gql.connect(notify=lambda _: None) as connection:
        yield connection
