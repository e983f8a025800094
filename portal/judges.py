"""`python -m portal.judges` puts the present judges on the list of those that `gridcert verify` may run."""

from certification.verify.judge_files import RELEASED, installed_judge, present_release, released_digests
from portal.schemes import JUDGES


def present_digests() -> list[str]:
    return list(dict.fromkeys(installed_judge(function).digest for function in JUDGES.values()))


if __name__ == "__main__":
    if not released_digests().issuperset(present_digests()):
        with RELEASED.open("a", encoding="utf-8") as file:
            print(present_release(), *present_digests(), file=file)
