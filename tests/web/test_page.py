"""The page in headless Chromium, against the real process and the simulator."""

import os
import re

import pytest
from playwright.async_api import expect

from supervisor.site import load_site
from supervisor.studies.emulation import emulate
from tests.support.browser import CHROMIUM, browser
from tests.support.processes import free_tcp_port, in_real_time, process, until
from tests.support.sites import PAPER_ROOM, QUICK_WRITES, make_scenario, write_site

pytestmark = pytest.mark.skipif(not os.environ.get("CI") and not CHROMIUM, reason="needs Chromium")
HOSTILE = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=60_000)


@in_real_time
async def test_an_operators_visit(tmp_path):
    web = {"address": free_tcp_port(), "token_file": "token"}
    each = [{"name": HOSTILE}, {"name": "=1+1"}]
    path = write_site(
        tmp_path, web=web, each=each, zone=PAPER_ROOM, bacnet=QUICK_WRITES, units="US"
    )
    site, surprises = load_site(path), []
    scenario = make_scenario(site, other_gains=[["0 h", 0.3], ["2 h", 0.45]])
    async with (
        emulate(site, scenario, speed=30) as building,
        process("run", path, "--speed", 30, log=tmp_path / "log") as service,
        browser() as chromium,
    ):
        await until(lambda: len(building.commands(12)) == 4)
        page = await chromium.new_page()
        for event in ("dialog", "pageerror"):
            page.on(event, lambda surprise: surprises.append(surprise))
        page.on(
            "request", lambda asked: asked.url.startswith(site.web.url) or surprises.append(asked)
        )
        await page.goto(site.web.url)
        rows, flow = page.locator("#zones .zone"), page.locator(".handler .large")
        await expect(rows.locator(".name b")).to_have_text([HOSTILE, "=1+1", "West", "South"])
        await expect(flow).to_contain_text("cfm")
        await expect(flow).not_to_have_text(await flow.inner_text())

        await rows.first.click()
        await expect(page.locator("#detail-name")).to_have_text(HOSTILE)
        await expect(page.locator("path.measured").first).to_have_attribute("d", re.compile("M.*L"))
        await expect(page.locator("#events")).to_contain_text("controlled")
        await page.keyboard.press("Escape")

        assert building.plant.flow.sum() > 0.6
        await page.get_by_role("button", name="Limit demand").click()
        await page.get_by_label("Most airflow").fill("1000")
        await page.get_by_role("button", name="Start").click()
        await page.get_by_label("Token", exact=True).fill((tmp_path / "state/token").read_text())
        await page.keyboard.press("Enter")
        await expect(flow).to_have_text("1,000\u00a0cfm")
        assert building.plant.flow.sum() == pytest.approx(0.566, rel=0.01)
        await expect(rows.first).to_contain_text("°F above set point: air is limited")
        await page.get_by_role("button", name="Change units").click()
        await expect(rows.first).to_contain_text("K above set point: air is limited")

        await page.get_by_role("button", name="Hand back all").click()
        await page.get_by_role("button", name="Hand back", exact=True).click()
        await expect(page.locator("#summary")).to_contain_text("Holding 0 of 4 zones")
        await until(lambda: not building.commands(12))

        await page.set_viewport_size({"width": 360, "height": 740})
        assert await page.evaluate("document.documentElement.scrollWidth") <= 360
        service.terminate()
        await expect(page.locator("#lost")).to_contain_text("No contact with the service")
        assert (await page.locator("img").count(), surprises) == (0, [])
