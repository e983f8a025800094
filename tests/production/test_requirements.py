from packaging.requirements import Requirement

from tests.production.lowest import PROJECT, locked, lower_bounds


def test_every_library_has_a_lower_bound():
    assert [name for name, version in lower_bounds().items() if version is None] == []


def test_the_lock_holds_every_library_within_its_bounds():
    for library in map(Requirement, PROJECT["dependencies"]):
        versions = [each.version for pin in locked() if pin.name == library.name for each in pin.specifier]
        assert versions, library
        assert all(version in library.specifier for version in versions), library
