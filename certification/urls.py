from django.urls import path

from certification.views import applications, conversation, joining, members, orders, profile, settings, steps

urlpatterns = [
    path("orders/", orders.order_list, name="orders"),
    path("orders/new/", applications.new_order, name="order_new"),
    path("orders/paper/", applications.paper_order, name="order_paper"),
    path("orders/<uuid:order_id>/", orders.order_overview, name="order"),
    path("orders/<uuid:order_id>/again/", applications.apply_again, name="order_again"),
    path("orders/<uuid:order_id>/edit/", applications.edit_order, name="order_edit"),
    path("orders/<uuid:order_id>/history/", orders.order_history, name="order_history"),
    path("orders/<uuid:order_id>/messages/", conversation.order_messages, name="order_messages"),
    path("orders/<uuid:order_id>/steps/<slug:name>/", steps.take_step, name="order_step"),
    path("documents/<uuid:document_id>/", orders.document_download, name="document"),
    path("join/<slug:secret>/", joining.accept_invitation, name="invitation"),
    path("register/", joining.register_company, name="company_register"),
    path("language/", profile.choose_language, name="language"),
    path("notifications/", profile.notification_list, name="notifications"),
    path("profile/", profile.profile, name="profile"),
    path("profile/memberships/<uuid:member_id>/switch/", profile.switch_membership, name="membership_switch"),
    path("profile/tokens/", profile.token_list, name="tokens"),
    path("profile/tokens/<uuid:token_id>/revoke/", profile.revoke_token, name="token_revoke"),
    path("settings/", settings.details, name="settings"),
    path("settings/history/", settings.history, name="settings_history"),
    path("settings/logo/", settings.change_logo, name="settings_logo"),
    path("settings/logo/picture/", settings.logo, name="logo"),
    path("settings/offers/", settings.offers, name="settings_offers"),
    path("settings/members/", members.member_list, name="members"),
    path("settings/members/<uuid:member_id>/", members.edit_member, name="member"),
    path("settings/members/<uuid:member_id>/remove/", members.remove_member, name="member_remove"),
    path("settings/invitations/<uuid:invitation_id>/revoke/", members.revoke_invitation, name="invitation_revoke"),
    path("settings/sign-ups/", members.sign_ups, name="sign_ups"),
]
