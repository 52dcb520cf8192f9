"""`discover` with real broadcasts, between two network namespaces."""

import sys
from pathlib import Path

from supervisor.site import load_site
from tests.interop.test_namespaces import BUILDING, OURS, namespaces, pytestmark
from tests.support.processes import COMMAND, in_real_time, process, until
from tests.support.sites import FULL, write_site

__all__ = ["namespaces", "pytestmark"]


@in_real_time
async def test_our_own_address_is_all_that_it_needs(tmp_path, namespaces):
    real = write_site(
        tmp_path,
        box=FULL,
        bacnet={"address": f"{OURS}/24", "routers": {"2001": f"{BUILDING}15"}},
        handler={"address": f"{BUILDING}10"},
        each=[{"address": at} for at in (f"{BUILDING}11", f"{BUILDING}12", "2001:3", "2001:4")],
    )
    inside, beside = namespaces
    ready, draft, log = tmp_path / "held", tmp_path / "draft.toml", tmp_path / "log"
    building = (*inside, sys.executable, str(Path(__file__).with_name("namespace_building.py")))
    async with process(real, ready, program=building, log=log):
        await until(ready.exists)
        words = ("discover", "--address", f"{OURS}/24", "--timeout", "0.5 s", "--output", draft)
        async with process(*words, program=(*beside, *COMMAND), log=log) as discover:
            assert await discover.wait() == 0
    found, truth = load_site(draft), load_site(real)
    assert found.bacnet.routers == truth.bacnet.routers
    assert [(o.name, o.address, o.points) for o in found.owners] == [
        (o.name, o.address, o.points) for o in truth.owners
    ]
