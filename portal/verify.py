"""`gridcert verify`, with the judges of the plans on offer."""

from certification.verify.command import run
from portal.schemes import JUDGES


def main(argv: list[str]) -> int:
    return run(argv, JUDGES)
