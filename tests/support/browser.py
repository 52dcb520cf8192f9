import shutil
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)


@asynccontextmanager
async def browser():
    async with async_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        chromium = await playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)
        try:
            yield chromium
        finally:
            await chromium.close()
