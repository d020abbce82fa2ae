import pytest

from itcp_opt.runtime import budget


@pytest.fixture
def patient(monkeypatch):
    """On a busy machine a solver may take long to hand in its answer."""
    monkeypatch.setattr(budget, "SOLVER_GRACE", 60)
    monkeypatch.setattr(budget, "SOLVER_OVERRUN", 60)
