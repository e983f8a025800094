import shutil

import pytest
from django.template import Context, Template
from django.utils import translation

from certification.verdicts import Verdict
from portal import catalogues
from portal.catalogues import LANGUAGES, catalogue_path
from tests.portal.unmarked_text import unmarked_in


@pytest.fixture(scope="module")
def messages():
    return catalogues.extract()


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_catalogue_is_compiled_and_keeps_its_placeholders(language):
    assert list(catalogues.problems(catalogue_path(language))) == [], "run python -m portal.catalogues"


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_string_lacks_its_translation(language, messages):
    assert {file.partition("/")[0] for each in messages for file, _line in each.locations} == set(catalogues.PACKAGES)
    assert catalogues.untranslated(catalogue_path(language), messages) == [], "see docs/extending.md"


def test_no_template_shows_a_word_that_is_not_marked():
    templates = [path for name in catalogues.PACKAGES for path in (catalogues.ROOT / name).glob("**/templates/**/*.*")]
    assert templates
    assert {str(path): found for path in templates if (found := unmarked_in(path.read_text(encoding="utf-8")))} == {}


def test_unmarked_words_are_found_in_text_attributes_and_filters():
    template = """<p title="Tip" class="wide">{% translate "Yes" %} Stray {{ value|default:"Nothing" }}</p>
        {# A remark #} {% blocktranslate %}Marked{% endblocktranslate %}
        <code>verbatim</code> <b lang="en">Meant</b> 5 kWh, INT-HAN-1"""
    assert unmarked_in(template) == ["Tip", "Stray Nothing"]


@pytest.mark.parametrize(("language", "word"), [("en", "Fail"), ("zh-hant", "不合格"), ("th", "ไม่ผ่าน")])
def test_stored_texts_and_templates_share_the_catalogue(language, word):
    with translation.override(language):
        assert str(Verdict.FAIL.label) == Template('{% translate "Fail" %}').render(Context()) == word


def test_every_kind_of_marker_is_found(tmp_path):
    (tmp_path / "routeb/templates").mkdir(parents=True)
    (tmp_path / "routeb/code.py").write_text(
        '_("95% of " "{minutes}").of(minutes=1); translation.gettext("a"); ngettext("b", "bs", n); pgettext("c", "d")'
    )
    (tmp_path / "routeb/more.py").write_text("""f"{count} {_('g')}" """)
    (tmp_path / "routeb/templates/page.html").write_text(
        """{% translate "It's 95%" %} {% tag _("e") %} gettext("no")
        {% blocktranslate count n=1 %}{{ n }} "f"{% plural %}{{ n }} fs{% endblocktranslate %}"""
    )
    assert {(each.context, each.id) for each in catalogues.marked(tmp_path) if each.id} == {
        (None, "95% of {minutes}"),
        (None, "a"),
        (None, ("b", "bs")),
        ("c", "d"),
        (None, "It's 95%%"),
        (None, "e"),
        (None, "g"),
        (None, ('%(n)s "f"', "%(n)s fs")),
    }


def test_an_edit_that_was_not_compiled_or_lost_a_placeholder_is_noticed(tmp_path):
    shutil.copytree(catalogues.LOCALE, tmp_path, dirs_exist_ok=True)
    path = catalogue_path("th", tmp_path)
    translation = catalogues.read(path)["Page {page} of {pages}"].string
    path.write_text(path.read_text(encoding="utf-8").replace(translation, "{page}"), encoding="utf-8")
    assert list(catalogues.problems(path)) == [
        "the placeholders differ: 'Page {page} of {pages}'",
        "django.mo is behind django.po",
    ]
