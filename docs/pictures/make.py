"""Takes the README's screenshots. Start `gridcert demo --out DIR`, then run `python docs/pictures/make.py DIR`."""

import json
import shutil
import sys
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

HERE = Path(__file__).parent


def follow(page: Page, product: str, *links: str) -> None:
    page.goto(f"/orders/?q={product}")
    page.locator("tbody a").first.click()
    for name in links:
        page.get_by_role("main").get_by_role("link", name=name).first.click()


def main(folder: Path) -> None:
    demo = json.loads((folder / "demo.json").read_text())
    staff = next(account for account in demo["accounts"] if account["role"] == "staff")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(base_url=demo["url"], viewport={"width": 1100, "height": 755})
        page.goto("/")
        page.get_by_label("Email").fill(staff["email"])
        page.get_by_label("Password").fill(staff["password"])
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_url("/")

        follow(page, "Kerbside One", "Official runs", "Run 1")
        page.screenshot(path=HERE / "run.png")

        page.get_by_role("link", name="Stop transaction").first.click()
        page.locator(".story .suspect").last.evaluate("row => row.scrollIntoView(false)")
        page.screenshot(path=HERE / "story.png")

        follow(page, "HomeLink", "Campaign")
        page.locator("tbody a").nth(1).click()
        page.get_by_text("Modules by hour").wait_for()
        page.screenshot(path=HERE / "week.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
