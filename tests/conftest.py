"""Fixtures and settings that all tests share."""

import os
from functools import wraps
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from netbess.search.worker import ONE_THREAD

# Both are read when numpy and matplotlib are first imported, which is after this.
os.environ.update(ONE_THREAD, MPLBACKEND="Agg")

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def folder_named_by(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} does not name a folder")
    folder = Path(os.environ[variable]).resolve()
    if not folder.is_dir():
        pytest.fail(f"{variable} names {folder}, which is not a folder")
    return folder


@pytest.fixture(scope="session")
def samples():
    """The folder of third-party networks and series, as they were downloaded."""
    return folder_named_by("NETBESS_SAMPLES")


@pytest.fixture(scope="session")
def reference_studies():
    """The folder of studies that come with figures from a separate implementation."""
    return folder_named_by("NETBESS_STUDIES")


@pytest.fixture(scope="session")
def ipopt():
    """The cyipopt module."""
    try:
        import cyipopt
    except ImportError as error:
        if os.environ.get("NETBESS_REQUIRE_IPOPT"):
            pytest.fail(f"NETBESS_REQUIRE_IPOPT is set, but cyipopt does not import: {error}")
        pytest.skip("cyipopt is not installed")
    return cyipopt


@pytest.fixture
def solves(monkeypatch):
    """The sizes that this process solves, in `.kwh`. A test may set `.before`, to run before each task."""
    from netbess.search import runner

    solve_candidates, spy = runner.solve_candidates, SimpleNamespace(kwh=[], before=lambda: None)

    @wraps(solve_candidates)
    def watched(site, candidates):
        spy.before()
        spy.kwh += [candidate.energy_kwh for candidate in candidates]
        return solve_candidates(site, candidates)

    monkeypatch.setattr(runner, "solve_candidates", watched)
    return spy
