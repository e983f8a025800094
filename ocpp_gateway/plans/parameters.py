"""The values of a procedure that a lab's revision may change."""

from dataclasses import dataclass

from certification.text import Text, _
from ocpp_gateway.bench.revision import Setting
from ocpp_gateway.bench.terms import InvalidTerms, Terms

MOST_NAMES = 40
LONGEST_KEY = 50  # As OCPP allows.


@dataclass(frozen=True)
class Number:
    name: str  # A period is named as the field of `Timings` that it sets.
    label: Text
    published: int
    least: int
    most: int

    def under(self, terms: Terms) -> int:
        value = terms.revision.values.get(self.name) if terms.revision else None
        return value if isinstance(value, int) else self.published

    def checked(self, value: object) -> Setting:
        if type(value) is not int or not self.least <= value <= self.most:
            reason = _("Give a number from {least} to {most}.")
            raise InvalidTerms(self.name, reason.of(least=self.least, most=self.most))
        return value


@dataclass(frozen=True)
class Names:
    """A list of measurands or of configuration keys."""

    name: str
    label: Text
    published: tuple[str, ...]
    known: tuple[str, ...]  # In the order that a list keeps, and in their right spelling.
    always: tuple[str, ...] = ()  # Those that the case cannot do without.
    is_open: bool = False  # Whether it takes other names too, such as a vendor's keys.

    def under(self, terms: Terms) -> tuple[str, ...]:
        value = terms.revision.values.get(self.name) if terms.revision else None
        return value if isinstance(value, tuple) else self.published

    def checked(self, value: object) -> Setting:
        if not isinstance(value, list | tuple) or not 0 < len(value) <= MOST_NAMES:
            raise InvalidTerms(self.name, _("Give a list of 1 to {most} names.").of(most=MOST_NAMES))
        known = {name.casefold(): name for name in self.known}
        given = {str(name).casefold(): name for name in value}
        others = [name for folded, name in given.items() if folded not in known]
        for name in others:
            if not self.is_open:
                raise InvalidTerms(self.name, _("Choose among {choices}.").of(choices=self.known))
            if not (isinstance(name, str) and 0 < len(name) <= LONGEST_KEY and all("!" <= c <= "~" for c in name)):
                reason = _("{name} is no key: a key has up to {most} ASCII characters, and no spaces.")
                raise InvalidTerms(self.name, reason.of(name=str(name)[:80], most=LONGEST_KEY))
        if lacking := [name for name in self.always if name.casefold() not in given]:
            raise InvalidTerms(self.name, _("The list must keep {names}.").of(names=lacking))
        return (*(name for folded, name in known.items() if folded in given), *others)


Parameter = Number | Names
