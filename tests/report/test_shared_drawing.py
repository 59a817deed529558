"""A figure is the same whichever process draws it."""

import os

import pandapower  # noqa: F401  # it changes matplotlib's defaults here, and not in a worker
from processes import wait_until

from netbess.parallel.workers import Workers
from netbess.report import gallery
from netbess.results.folder import load


def test_a_worker_draws_the_same_files_as_this_process(feeder_folder, tmp_path):
    def render(results, name):
        (tmp_path / name).touch()
        return os.getpid(), gallery.render(results, name)

    results = load(feeder_folder)
    names = gallery.names(results)
    with Workers(None, 2) as workers:
        list(workers.map(lambda *_: None, range(2)))
        finish = workers.share(render, results, names)
        wait_until((tmp_path / names[-1]).exists)
        drawn = dict(zip(names, finish(), strict=True))
    for name, (process, figure) in drawn.items():
        assert process != os.getpid()
        assert figure.png == (feeder_folder / f"figures/{name}.png").read_bytes(), name
        assert figure.svg.encode() == (feeder_folder / f"figures/{name}.svg").read_bytes(), name
