from datetime import date, timedelta

from django.utils.translation import get_language

from certification.models import Organisation
from routeb.settings import settings_of

_LANGUAGES = {"zh-hant": "zh_TW", "th": "th"}


class Holidays:
    """The public holidays of the lab's country, named in the reader's language."""

    def __init__(self, lab: Organisation) -> None:
        import holidays

        language = _LANGUAGES.get(get_language(), "en_US")
        self._days = holidays.country_holidays(settings_of(lab).holiday_country, language=language)

    def in_week(self, monday: date) -> list[tuple[date, str]]:
        days = (monday + timedelta(days=offset) for offset in range(5))
        return [(day, self._days[day]) for day in days if day in self._days]
