from urllib.request import urlopen

from ocpp_gateway.simulator.platform_server import RunningPlatform
from ocpp_gateway.simulator.running import RunningCharger
from tests.support.waiting import eventually


def test_the_apps_page_starts_and_stops_a_charger():
    def shown(query=""):
        with urlopen(platform.app_url + query) as page:
            return page.read().decode()

    with (
        RunningPlatform({"CP 1": b"a key"}) as platform,
        RunningCharger(f"{platform.address}/CP%201", password="a key") as charger,
    ):
        charger.rig("POST", "/api/set_state", {"state": "C"})
        for status, button in (("Preparing", "start"), ("Charging", "stop")):
            eventually(lambda status=status: status in shown())
            assert f"charger=CP+1&amp;do={button}" in shown(f"?charger=CP+1&do={button}")
        assert eventually(lambda: "Finishing" in shown())
