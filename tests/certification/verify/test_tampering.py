"""What someone without the lab's key can do to a bundle or a report."""

import io
import json
import random
import stat
import struct
import subprocess
import zipfile
import zlib
from datetime import timedelta

import pytest
import time_machine
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter

from certification.records.keyring import new_identity
from certification.verify import manifest
from certification.verify.certificates import Identity, fingerprint
from certification.verify.signing import sign_detached, sign_pdf
from certification.verify.verification import verify_report
from tests.certification.verify.bundles import (
    LAB,
    NOW,
    STRANGER,
    contents,
    genuine,
    members_of,
    pdf_with,
    said,
    signed,
    verified,
    zipped,
)

LISTED = [*contents(), "report.pdf", "SHA256SUMS"]


def refused(bundle, **options):
    found = verified(bundle, **options)
    assert (found.authentic, found.reproduced, found.holds) == (False, False, False)
    return [problem.code for problem in found.problems], said(found)


def test_a_genuine_bundle_of_a_failed_campaign_is_authentic_and_reproduced():
    found = verified(genuine(), trusted=(STRANGER, LAB))
    assert (found.authentic, found.reproduced, found.cover.verdict, found.findings) == (True, True, "fail", [])


@pytest.mark.parametrize("path", LISTED)
def test_a_changed_file_is_named(path):
    members = members_of(genuine())
    members[path] = members[path][:-1] + b"!"
    assert refused(zipped(members.items())) == (["file-changed"], f"{path} was changed: it differs from the manifest.")


@pytest.mark.parametrize("path", [*LISTED, "manifest.json", "manifest.p7s"])
def test_a_removed_file_is_named(path):
    members = members_of(genuine())
    del members[path]
    assert refused(zipped(members.items())) == (["file-missing"], f"{path} is missing.")


@pytest.mark.parametrize("path", ["extra.txt", "evidence/more.txt", "documents/drawing/2.txt", "report2.pdf", "full/"])
def test_an_added_file_is_named(path):
    codes, words = refused(zipped([*members_of(genuine()).items(), (path, b"x")]))
    assert codes == ["file-added"]
    assert path in words


@pytest.mark.parametrize("path", ["results.json", "Results.JSON", "manifest.json"])
def test_a_repeated_file_is_named(path):
    members = members_of(genuine())
    bundle = zipped([*members.items(), (path, members[path.lower()])])
    assert refused(bundle) == (["file-repeated"], f"{path} is in the bundle more than once.")


@pytest.mark.parametrize("path", ["../x", "evidence/../../x", "/x", "C:/x", "a\\b", "a//b", "./x", "a\nb", "n" * 256])
def test_an_unsafe_path_is_refused(path):
    assert refused(zipped([*members_of(genuine()).items(), (path, b"x")]))[0] == ["unsafe-path"]


def test_a_link_in_place_of_a_file_is_refused():
    members, link = members_of(genuine()), zipfile.ZipInfo("evidence/counts.txt")
    link.external_attr = stat.S_IFLNK << 16
    content = members.pop(link.filename)
    assert refused(zipped([*members.items(), (link, content)]))[0] == ["unsafe-path"]


def test_a_member_larger_than_the_manifest_says_is_refused():
    codes, words = refused(zipped((members_of(genuine()) | {"evidence/counts.txt": bytes(2**22)}).items()))
    assert codes == ["file-oversized"]
    assert "evidence/counts.txt" in words


@pytest.mark.parametrize(
    ("limit", "code"),
    [
        ("MEMBER_LIMIT", "bundle-oversized"),
        ("TOTAL_LIMIT_MIB", "bundle-oversized"),
        ("FILE_LIMIT_MIB", "file-oversized"),
    ],
)
def test_the_formats_limits_hold_before_the_signature_is_read(monkeypatch, limit, code):
    bundle = genuine()
    monkeypatch.setattr(manifest, limit, 0)
    assert set(refused(bundle, trusted=())[0]) == {code}


def test_a_changed_manifest_is_named():
    members = members_of(genuine())
    members["manifest.json"] = members["manifest.json"].replace(b'"fail"', b'"pass"')
    assert refused(zipped(members.items())) == (["changed"], "The manifest was changed after it was signed.")


def test_a_certificate_is_not_trusted_because_the_file_holds_it_or_bears_the_labs_name():
    forged = signed(contents(), STRANGER)
    codes, words = refused(forged)
    assert codes == ["untrusted-signer"]
    assert fingerprint(STRANGER.certificate) in words
    assert not verify_report(members_of(forged)["report.pdf"], [LAB.certificate]).authentic


def test_the_labs_certificate_on_another_keys_signature_is_refused():
    forger, members = Identity(STRANGER.key, LAB.certificate), members_of(genuine())
    members["manifest.p7s"] = sign_detached(members["manifest.json"], forger)
    assert refused(zipped(members.items()))[0] == ["signature-invalid"]
    forged = verify_report(sign_pdf(pdf_with([]), forger, signer_name="S"), [LAB.certificate])
    assert [problem.code for problem in forged.problems] == ["signature-invalid"]


def test_a_record_outlives_its_certificate_but_cannot_be_signed_after_it():
    bundle = genuine()
    with time_machine.travel(NOW + timedelta(days=3650)):
        assert verified(bundle).holds
    expired = new_identity("Example Lab", NOW - timedelta(days=3650))
    assert refused(signed(contents(), expired), trusted=[expired])[0] == ["outside-validity"]


def test_a_later_format_is_named_as_such():
    members = members_of(genuine())
    members["manifest.json"] = json.dumps(json.loads(members["manifest.json"]) | {"version": 3}).encode()
    members["manifest.p7s"] = sign_detached(members["manifest.json"], LAB)
    assert refused(zipped(members.items()))[0] == ["format-unknown"]


def with_hidden_member(bundle):
    """The directory no longer lists it, but its bytes stand between two others."""
    target, (first, *rest) = io.BytesIO(), members_of(bundle).items()
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in [first, ("hidden.txt", b"x"), *rest]:
            archive.writestr(name, content)
        archive.filelist.remove(archive.getinfo("hidden.txt"))
    return target.getvalue()


@pytest.mark.parametrize(
    "change",
    [
        lambda bundle: bundle + b"\n",
        lambda bundle: bundle[:-2] + b"\x04\x00Pass",  # A comment, which unzip prints.
        lambda bundle: zipped([("report.pdf", b"forged")]) + bundle,
        with_hidden_member,
    ],
)
def test_bytes_outside_the_members_are_named(change):
    assert refused(change(genuine())) == (["bundle-padded"], "Something was added to the zip, outside its files.")


def test_a_member_that_unzip_would_give_another_name_is_refused():
    members, posing = members_of(genuine()), zipfile.ZipInfo("terms.json")
    field = struct.pack("<BL", 1, zlib.crc32(b"terms.json")) + b"report.pdf"
    posing.extra = struct.pack("<HH", 0x7075, len(field)) + field
    content = members.pop("terms.json")
    assert refused(zipped([*members.items(), (posing, content)]))[0] == ["unsafe-path"]


@pytest.mark.needs("zip", "unzip")
@pytest.mark.parametrize("command", ["zip -qr ../again.zip .", "zip -qr - . | cat > ../again.zip"])
def test_a_bundle_that_was_unpacked_and_zipped_again_still_verifies(tmp_path, command):
    with zipfile.ZipFile(io.BytesIO(genuine())) as archive:
        archive.extractall(tmp_path / "files")
    subprocess.run(["sh", "-c", command], cwd=tmp_path / "files", check=True)
    assert verified((tmp_path / "again.zip").read_bytes()).holds


def revised(pdf):
    writer, target = IncrementalPdfFileWriter(io.BytesIO(pdf)), io.BytesIO()
    writer.update_root()
    writer.write(target)
    return target.getvalue()


def with_filled_padding(pdf):
    end = pdf.rindex(b"0000>")
    return pdf[:end] + b"4141" + pdf[end + 4 :]


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda pdf: pdf + b"\n", "report-appended"),
        (lambda pdf: pdf + b"x" * 5000, "report-appended"),
        (revised, "report-appended"),
        (lambda pdf: pdf.replace(b"verdict=fail", b"verdict=pass"), "changed"),
        (with_filled_padding, "changed"),
        (lambda pdf: pdf[: len(pdf) // 2], "report-unreadable"),
        (lambda pdf: pdf_with([]), "report-unsigned"),
        (lambda pdf: sign_pdf(pdf_with(["an invoice"]), LAB, signer_name="S"), "not-a-report"),
    ],
)
def test_each_change_to_a_report_is_named(change, code):
    pdf = members_of(genuine())["report.pdf"]
    assert verify_report(pdf, [LAB.certificate]).holds
    found = verify_report(change(pdf), [LAB.certificate])
    assert (found.holds, [problem.code for problem in found.problems]) == (False, [code])


def damaged(content, chance):
    data = bytearray(content)
    for _ in range(chance.choice([1, 1, 8])):
        # A zip's directory and a PDF's signature are at the end.
        data[-chance.randrange(1, chance.choice([len(data), 700]))] ^= 1 << chance.randrange(8)
    return bytes(data)


@pytest.mark.parametrize("rounds", [60, pytest.param(5000, marks=pytest.mark.acceptance)])
def test_random_damage_never_crashes_and_never_passes_with_other_content(rounds):
    chance, members = random.Random(6), members_of(genuine())
    for _ in range(rounds):
        bundle = damaged(genuine(), chance)
        assert not verified(bundle).holds or sorted(members_of(bundle).values()) == sorted(members.values())
        found = verify_report(damaged(members["report.pdf"], chance), [LAB.certificate])
        assert not found.holds or found.claims.verdict == "fail"
