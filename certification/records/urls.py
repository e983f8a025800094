from django.urls import path

from certification.records.views import approved, keys, public, records, register, review

app_name = "records"
urlpatterns = [
    path("orders/<uuid:order_id>/report/", review.review, name="review"),
    path("orders/<uuid:order_id>/report/submit/", review.submit, name="submit"),
    path("orders/<uuid:order_id>/report/send-back/", review.send_back, name="send_back"),
    path("orders/<uuid:order_id>/report/approve/", review.approve, name="approve"),
    path("orders/<uuid:order_id>/report/draft.pdf", review.draft, name="draft"),
    path("orders/<uuid:order_id>/report/progress/", review.progress, name="signing_progress"),
    path("orders/<uuid:order_id>/report/evidence/", review.evidence, name="evidence"),
    path("records/", register.register, name="register"),
    path("records/register.xlsx", register.export_register, name="export"),
    path("records/<uuid:record_id>/", records.record, name="record"),
    path("records/<uuid:record_id>/report.pdf", records.report, name="report"),
    path("records/<uuid:record_id>/bundle.zip", records.bundle, name="bundle"),
    path("records/<uuid:record_id>/amend/", records.amend, name="amend"),
    path("records/<uuid:record_id>/withdraw/", records.withdraw, name="withdraw"),
    path("records/<uuid:record_id>/review/", records.review_record, name="review_record"),
    path("records/<uuid:record_id>/judge-again/", records.judge_again, name="judge_again"),
    path("records/<uuid:record_id>/judge-again/progress/", records.progress, name="recheck_progress"),
    path("records/queries/<uuid:query_id>/answer/", records.answer, name="answer"),
    path("settings/keys/", keys.keys, name="keys"),
    path("settings/keys/generate/", keys.generate, name="key_generate"),
    path("settings/keys/import/", keys.import_key, name="key_import"),
    path("settings/keys/<uuid:key_id>/compromised/", keys.compromised, name="key_compromised"),
    path("check/", public.drop, name="drop"),
    path("check/<slug:token>/", public.by_link, name="public"),
    path("labs/<uuid:lab_id>/approved/", approved.page, name="approved"),
    path("labs/<uuid:lab_id>/approved.csv", approved.export, name="approved_export"),
    path("labs/<uuid:lab_id>/certificates/", public.certificates, name="certificates"),
    path("labs/<uuid:lab_id>/certificates/all.pem", public.certificate_file, name="all_certificates"),
    path("labs/<uuid:lab_id>/certificates/<slug:fingerprint>.pem", public.certificate_file, name="certificate"),
]
