"""What belongs to the person signed in: name, language, memberships, tokens and notifications."""

from datetime import UTC, datetime
from urllib.parse import urlsplit
from uuid import UUID

from django.conf import settings
from django.contrib import messages
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import Resolver404, resolve
from django.utils import timezone, translation
from django.utils.encoding import iri_to_uri
from django.utils.http import url_has_allowed_host_and_scheme, urlencode
from django.utils.translation import gettext as _
from django.views.i18n import set_language

from certification.access import SESSION_KEY, memberships, one_or_404
from certification.accounts.sign_in import CHOSEN_LANGUAGE
from certification.forms import NotificationFilterForm, ProfileForm, TokenForm
from certification.models import User
from certification.pages import MemberRequest, paged, post_only, posted, signed_in
from certification.services import tokens


@signed_in
def profile(request: MemberRequest) -> HttpResponse:
    form = ProfileForm(*posted(request), instance=request.member.user)
    if form.is_valid():
        with translation.override(form.save().language):
            messages.success(request, _("Saved."))
        return redirect("profile")
    return render(request, "certification/people/profile.html", {"form": form})


@post_only
def choose_language(request: HttpRequest) -> HttpResponse:
    language = request.POST.get("language")
    if language not in dict(settings.LANGUAGES):
        raise Http404
    if request.user.is_authenticated:
        User.objects.filter(pk=request.user.pk).update(language=language)
    else:
        request.session[CHOSEN_LANGUAGE] = language
    response = set_language(request)
    # A refused form is shown at the address that it was posted to, which may have no page. Then go to the form's own.
    before = request.POST.get("before", "")
    if response.has_header("Location") and not _is_page(request, response["Location"]):
        response["Location"] = iri_to_uri(before) if _is_page(request, before) else "/"
    return response


def _is_page(request: HttpRequest, url: str) -> bool:
    try:
        is_ours = url_has_allowed_host_and_scheme(url, {request.get_host()})
        return is_ours and not hasattr(resolve(urlsplit(url).path).func, "is_post_only")
    except Resolver404:
        return False


@signed_in
@post_only
def switch_membership(request: MemberRequest, member_id: UUID) -> HttpResponse:
    request.session[SESSION_KEY] = str(one_or_404(memberships(request.user), pk=member_id).pk)
    wanted = request.POST.get("next", "")  # A mailed link may be for another of the reader's organisations.
    return redirect(wanted if wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, None) else "home")


@signed_in
def token_list(request: MemberRequest) -> HttpResponse:
    form = TokenForm(*posted(request))
    secret = tokens.issue_token(request.member, form.cleaned_data["name"]) if form.is_valid() else None
    context = {"form": TokenForm() if secret else form, "secret": secret}
    valid = request.member.tokens.filter(revoked_at=None)
    return render(request, "certification/people/tokens.html", {"tokens": valid, **context})


@signed_in
@post_only
def revoke_token(request: MemberRequest, token_id: UUID) -> HttpResponse:
    tokens.revoke_token(one_or_404(request.member.tokens.all(), pk=token_id))
    return redirect("tokens")


@signed_in
def notification_list(request: MemberRequest) -> HttpResponse:
    form, notifications = NotificationFilterForm(request.GET), request.member.notifications.all()
    if form.is_valid() and form.cleaned_data["unread"]:
        # Showing a page marks it read. The address fixes the moment, or the next page would skip as many as were shown.
        if (moment := _moment(request.GET.get("as_of", ""))) is None:
            return redirect(f"{request.path}?{urlencode({'unread': 'on', 'as_of': timezone.now().isoformat()})}")
        notifications = notifications.filter(Q(read_at=None) | Q(read_at__gte=moment))
    page = paged(request, notifications)
    shown = [notification.pk for notification in page if notification.read_at is None]
    request.member.notifications.filter(pk__in=shown).update(read_at=timezone.now())
    return render(request, "certification/people/notifications.html", {"form": form, "page": page})


def _moment(typed: str) -> datetime | None:
    try:
        return datetime.fromisoformat(typed).astimezone(UTC)
    except (ValueError, OverflowError):
        return None
