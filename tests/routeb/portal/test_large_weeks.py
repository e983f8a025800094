from routeb.views import week as views
from tests.support.cast import client_of


def test_a_week_of_several_pages_lists_the_modules_in_trouble_first(lab, week, monkeypatch):
    sound, silent = (each.meter.id for each in week.fittings)
    week, vendor = lab.hold(week, silent=[silent]), client_of(lab.cast.vendor)

    def listed(query=""):
        page = vendor.get(week.get_absolute_url() + query)
        in_table = [module.meter for module in page.context["modules"]]
        assert [module.meter for _y, module, _cells in page.context["heat_map"]["rows"]] == in_table
        return in_table, page.text.count('href="?page=2"')

    assert listed() == ([sound, silent], 0)
    monkeypatch.setattr(views, "MODULES_PER_PAGE", 1)
    assert (listed(), listed("?page=2")) == (([silent], 2), ([sound], 0))
