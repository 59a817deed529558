import pytest


@pytest.fixture(autouse=True)
def _in_an_empty_folder_on_one_core(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # Starting a worker takes longer than these sweeps.
