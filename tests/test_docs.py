"""What the manual names exists: its links, files, commands, flags and the portal's labels."""

import io
import re
from contextlib import redirect_stdout, suppress
from functools import cache
from importlib import import_module

import pytest
from django.core.management import get_commands, load_command_class

from portal.cli import COMMANDS
from tests.support.outside import CHECKOUT

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
PACKAGES = ("benchmarks", "certification", "docs", "ocpp_gateway", "portal", "routeb", "tests")
BLOCK = re.compile(r"^```.*?\n(.*?)^```", re.DOTALL | re.MULTILINE)
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def inline_code(page):
    return [" ".join(code.split()) for code in re.findall(r"`([^`]+)`", prose(page))]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _hash, anchor = target.partition("#")
        yield ((page.parent / path).resolve() if path else page), anchor


def calls(page):
    """Each `gridcert` command that the page shows, with its arguments."""
    blocks = "".join(BLOCK.findall(page.read_text(encoding="utf-8"))).replace("\\\n", " ")
    for line in [*blocks.splitlines(), *inline_code(page)]:
        yield from re.findall(r"(?:^|\s|bin/)gridcert ([a-z]\w*)([^#&;]*)", line)


@cache
def flags_of(command):
    with redirect_stdout(io.StringIO()) as shown, suppress(SystemExit):
        if command in COMMANDS:
            import_module(COMMANDS[command][0]).main(["--help"])
        elif command != "help":
            load_command_class(get_commands()[command], command).create_parser("gridcert", command).print_help()
    return set(FLAG.findall(shown.getvalue()))


@each_page
def test_every_link_and_anchor_resolves(page):
    broken = [
        (str(path), anchor)
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) - {path for path, _anchor in links(PAGES[0])} == set()


@each_page
def test_every_file_that_it_names_exists(page):
    named = [code for code in inline_code(page) if re.fullmatch(rf"({'|'.join(PACKAGES)})/[a-z0-9_./-]+", code)]
    assert [path for path in named if not (CHECKOUT / path).exists()] == []


def test_every_page_that_the_code_cites_exists():
    sources = [path for package in PACKAGES for path in (CHECKOUT / package).rglob("*.py")]
    cited = {page for path in sources for page in re.findall(r"docs/[\w/-]+\.md", path.read_text(encoding="utf-8"))}
    assert cited
    assert [page for page in cited if not (CHECKOUT / page).exists()] == []


@each_page
def test_every_command_and_flag_exists(page):
    shown = list(calls(page))
    known = {"help", *COMMANDS, *get_commands()}
    assert {command for command, _arguments in shown} - known == set()
    for command, arguments in shown:
        assert set(FLAG.findall(arguments)) - flags_of(command) == set(), command


@pytest.mark.parametrize("page", sorted((CHECKOUT / "docs" / "reference").iterdir()), ids=lambda page: page.name)
def test_a_flag_in_a_table_of_options_belongs_to_a_command_of_its_page(page):
    named = {command for command, _arguments in calls(page)} | (COMMANDS.keys() & set(inline_code(page)))
    alone = {flag for code in inline_code(page) if code.startswith("--") for flag in FLAG.findall(code)}
    assert alone.difference(*map(flags_of, named)) == set()


@pytest.mark.parametrize("role", ["vendor", "lab-staff", "auditor", "operator"])
def test_bold_words_are_labels_of_the_portal(role):
    bold = re.findall(r"\*\*(.+?)\*\*", " ".join(prose(CHECKOUT / "docs" / f"{role}.md").split()))
    labels = {label for path in bold for label in path.split(" › ")}
    catalogue = (CHECKOUT / "portal" / "locale" / "th" / "LC_MESSAGES" / "django.po").read_text(encoding="utf-8")
    assert labels
    assert labels - set(re.findall(r'^msgid "(.+)"$', catalogue, re.MULTILINE)) == set()
