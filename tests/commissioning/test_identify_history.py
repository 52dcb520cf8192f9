import numpy as np
import pytest

from supervisor.history.tables import QUANTITIES
from supervisor.history.writer import HistoryWriter, Sample
from supervisor.site import load_site
from tests.support.processes import document
from tests.support.sites import write_site
from tests.support.trends import Room


def test_identify_reads_the_history_directly(tmp_path):
    path, trends = write_site(tmp_path, 1, time_zone="America/Chicago"), Room(days=4).trends()
    site = load_site(path)
    site.state_dir.mkdir()
    known = {"temperature": trends.temperature, "flow": trends.flow}
    known |= {"supply_temperature": trends.supply, "outdoor_temperature": trends.outdoor}
    samples = []
    for row, time in enumerate(trends.temperature.times):
        values = [known[name].values[row] if name in known else np.nan for name in QUANTITIES]
        samples.append(
            Sample(time, ["North"], ["shadow"], np.array([values]), ["AHU-1"], np.ones((1, 4)))
        )
    assert HistoryWriter(site.state_dir, site.history)._stored([], samples)
    found = document("identify", "--history", path, "--zone", "north")
    assert (found["capacitance_kj_k"], found["resistance_k_kw"]) == pytest.approx(
        (5000, 10), rel=0.1
    )
    assert (
        "or else --history and --zone" in document("identify", "--history", path, code=2)["error"]
    )
