"""The kinds of charger that a case may be for, by what the vendor declares."""

from certification.text import _
from ocpp_gateway.plans.model import Condition

WITH_LOCK = Condition(_("A socket with a lock"), lambda it: it.has_lock)
WITHOUT_LOCK = Condition(_("Fixed cable, or a socket without a lock"), lambda it: not it.has_lock)
WITH_READER = Condition(_("Card reader"), lambda it: it.card_reader)
WITH_CACHE = Condition(_("Authorisation cache"), lambda it: it.cache)
STARTING_OFFLINE = Condition(_("Starts while offline"), lambda it: it.offline_starts)
WITH_BACKUP = Condition(_("Backup power"), lambda it: it.backup_power)
WITHOUT_BACKUP = Condition(_("No backup power"), lambda it: not it.backup_power)

WITH_FIRMWARE = Condition(_("Firmware management"), lambda it: it.firmware_management)
WITH_LIST = Condition(_("Local authorisation list"), lambda it: it.local_list)
WITHOUT_LIST = Condition(_("No local authorisation list"), lambda it: not it.local_list)
WITH_RESERVATION = Condition(_("Reservation"), lambda it: it.reservation)
WITHOUT_RESERVATION = Condition(_("No Reservation profile"), lambda it: not it.reservation)
WITH_TRIGGER = Condition(_("Remote trigger"), lambda it: it.remote_trigger)
WITH_SMART_CHARGING = Condition(_("Smart charging"), lambda it: it.smart_charging)

SECURED = Condition(_("Any security profile"), lambda it: it.security_profiles)
WITH_KEY = Condition(_("Security profile 1 or 2"), lambda it: it.security_profile_1 or it.security_profile_2)
WITH_TLS = Condition(_("Security profile 2 or 3"), lambda it: it.security_profile_2 or it.security_profile_3)
WITH_CERTIFICATE = Condition(_("Security profile 3: TLS with a client certificate"), lambda it: it.security_profile_3)
UPGRADABLE = Condition(
    _("Two security profiles in a row"), lambda it: it.security_profile_2 and len(it.security_profiles) > 1
)
