"""`gridcert verify`. Sizes are refused by what the zip's directory declares, so the files need not be that large."""

import io
import zipfile
from functools import partial

from certification.verify.certificates import as_pem
from tests.certification.verify.bundles import LAB, genuine, members_of
from tests.limits.caps import GIB, linux_only
from tests.limits.edges import Edge, assert_answer, both_sides
from tests.limits.inputs import add_member, declaring, deflated_zeros, directory_of, repeated, sparse, written

pytestmark = linux_only

PEM = as_pem(LAB.certificate).encode()


def verify(folder, content):
    return "verify", written(folder / "record", content), "--trust", written(folder / "lab.pem", PEM)


def member(path, folder, size):
    return verify(folder, declaring({path: size}))


def total(folder, size):
    return verify(folder, declaring({f"evidence/{each}": 4 * GIB for each in "abcd"} | {"e": size - 16 * GIB}))


def files(folder, count):
    return verify(folder, directory_of(count))


def path_of(folder, size):
    return verify(folder, declaring({("a" * 99 + "/") * 8 + "b" * (size - 800): 0}))


def name_of(folder, size):
    return verify(folder, declaring({"a" * size: 0}))


def swollen(paths, folder, size):
    """A genuine bundle, in which these members really unpack to `size` zeros."""
    with zipfile.ZipFile(target := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path, content in members_of(genuine()).items():
            add_member(archive, path, repeated(b"\0", size) if path in paths else [content])
    return verify(folder, target.getvalue())


def report(folder, size):
    arguments = verify(folder, b"")
    sparse(folder / "record", size, members_of(genuine())["report.pdf"])
    return arguments


def swelling_pdf(folder, size):
    stream = deflated_zeros(size)
    head = b"%%PDF-1.7\n1 0 obj\n<</Type/XRef/Size 2/W[1 1 1]/Root 1 0 R/Filter/FlateDecode/Length %d>>" % len(stream)
    return verify(folder, head + b"\nstream\n" + stream + b"\nendstream\nendobj\nstartxref\n9\n%%EOF\n")


def trusted(folder, size):
    arguments = verify(folder, members_of(genuine())["report.pdf"])
    written(folder / "lab.pem", PEM.ljust(size))
    return arguments


PAST_THE_GATE = (1, "manifest.json is missing")
OVER_256_MIB = (1, "limit of 256 MiB")
EVIDENCE, OTHER = "A file in `evidence/` or `documents/`", "A report, or any other file of a bundle"
BEFORE_THE_SIGNATURE = ("manifest.json", "manifest.p7s")


@both_sides(
    Edge("Files in a bundle", files, (1, "more than 500000 files"), PAST_THE_GATE),
    Edge("Files in a bundle", files, (1, "more than 500000 files"), far=3 * 10**6),
    Edge("A bundle, unpacked", total, (1, "more than 16384 MiB"), PAST_THE_GATE),
    Edge(EVIDENCE, partial(member, "evidence/a"), (1, "limit of 4096 MiB"), PAST_THE_GATE, short=True),
    Edge(EVIDENCE, partial(swollen, ["evidence/counts.txt"]), (1, "larger than the manifest"), far=GIB),
    Edge(OTHER, partial(member, "audit.json"), OVER_256_MIB, PAST_THE_GATE),
    Edge(OTHER, partial(swollen, BEFORE_THE_SIGNATURE), OVER_256_MIB, (1, "signature cannot be read")),
    Edge(OTHER, report, OVER_256_MIB, (1, "longer than what was signed")),
    Edge(OTHER, report, OVER_256_MIB, far=8 * GIB),
    Edge(OTHER, swelling_pdf, (1, "damaged, or is not a signed PDF"), far=GIB),
    Edge("A path in a bundle", path_of, (1, "900 bytes for a path"), PAST_THE_GATE),
    Edge("A name in that path", name_of, (1, "255 for a name"), PAST_THE_GATE),
    Edge("A file of trusted certificates", trusted, (2, "limit of 1 MiB"), (0, "Authentic yes")),
)
def test_a_record_is_held_to_its_limit(command, tmp_path, attempt, size, expected):
    assert_answer(command(*attempt(tmp_path, size)), expected)
