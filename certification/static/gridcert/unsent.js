// Nothing typed is lost without a word. When a refusal, another form, a reload or htmx takes a form away, its text is
// put back, or shown for copying where the form is gone. It passes through this tab's sessionStorage, without secrets.
(() => {
  const STORE = "unsent";
  const NOT_KEPT = "[type=hidden], [type=password], [autocomplete=one-time-code], [readonly], :disabled, .account *";
  const ERRORS = "form [role=alert], .errorlist";
  const REFUSALS = ["[data-refusal]", ERRORS, "#unsent:not([hidden])"];
  const { user, notSaved, notSent } = document.body.dataset;
  let submitted = null; // The form that is on its way.
  const shown = []; // The drafts in the box.

  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const stampOf = (form) => form.querySelector("[name=form_stamp]").value.split(".");
  const isTick = (field) => field.type === "checkbox" || field.type === "radio";
  const fields = () =>
    all("form:has([name=form_stamp]) :is(input, textarea, select)[name]").filter((field) => !field.matches(NOT_KEPT));

  // Text goes back only to the same membership, address and hidden values: never to the next prompt's answer.
  function placeOf(field) {
    const hidden = all("[type=hidden]:not([name=form_stamp], [name=csrfmiddlewaretoken])", field.form);
    const path = new URL(field.form.getAttribute("action") ?? "", location).pathname;
    const name = [field.name, isTick(field) && field.value];
    return JSON.stringify([stampOf(field.form)[0], path, hidden.map((each) => each.value), name]);
  }

  function valueOf(field) {
    if (field.type === "file") return [...field.files].map((file) => file.name).join(", ");
    return isTick(field) ? field.checked : field.value;
  }

  function drawnValueOf(field) {
    if (field.options) return (field.querySelector("[selected]") ?? field.options[0])?.value ?? "";
    return isTick(field) ? field.defaultChecked : field.defaultValue;
  }

  function draftsOf(some) {
    // A refused form is drawn with what was typed.
    const isRefusedText = (field) => /^text/.test(field.type) && field.form.querySelector(ERRORS);
    return some
      .filter((field) => valueOf(field) !== drawnValueOf(field) || (field.value && isRefusedText(field)))
      .map((field) => ({
        place: placeOf(field),
        nonce: stampOf(field.form)[1],
        label: field.labels[0]?.textContent.trim() ?? field.ariaLabel ?? field.name,
        value: valueOf(field),
        drawn: drawnValueOf(field),
        words: isTick(field) ? "" : (field.selectedOptions?.[0]?.text ?? valueOf(field)),
        caret: field === document.activeElement ? field.selectionEnd : null,
      }));
  }

  // The server's cookie says so. A form that was only read, such as for a preview, was taken unless it shows an error.
  function wasTaken({ nonce }) {
    const says = (outcome) => document.cookie.includes(`sent-${nonce}=${outcome}`);
    return says("saved") || (says("read") && !document.querySelector(ERRORS));
  }

  function giveBack(drafts) {
    const present = new Map(fields().map((field) => [placeOf(field), field]));
    for (const draft of drafts.filter((each) => !wasTaken(each))) {
      const field = present.get(draft.place);
      if (field && drawnValueOf(field) === draft.value) continue;
      if (field && field.type !== "file" && [draft.drawn, ""].includes(drawnValueOf(field))) putBack(field, draft);
      else show(draft);
    }
  }

  function putBack(field, draft) {
    field[isTick(field) ? "checked" : "value"] = draft.value;
    field.closest("details")?.setAttribute("open", "");
    if (draft.caret != null) {
      field.focus();
      field.setSelectionRange(draft.caret, draft.caret);
    }
    say(field.form, notSaved, "incomplete", "status");
  }

  function show(draft) {
    const box = document.getElementById("unsent");
    if (!draft.words || all("textarea", box).some((each) => each.value === draft.words)) return;
    const label = Object.assign(document.createElement("label"), { className: "field", textContent: draft.label });
    label.append(Object.assign(document.createElement("textarea"), { readOnly: true, rows: 3, value: draft.words }));
    box.append(label);
    box.hidden = false;
    box.scrollIntoView({ block: "nearest" });
    shown.push({ ...draft, place: null });
  }

  function say(form, textContent, tone, role) {
    form.querySelector(".said")?.remove();
    const notice = Object.assign(document.createElement("p"), { className: `said notice ${tone}`, textContent, role });
    form.prepend(notice);
    return notice;
  }

  function bringRefusalIntoView() {
    const refusal = REFUSALS.map((selector) => document.querySelector(selector)).find(Boolean);
    refusal?.closest("details")?.setAttribute("open", "");
    refusal?.scrollIntoView({ block: "center" });
  }

  // After the browser has gone to the address's fragment, or to where it was before.
  addEventListener("load", () => setTimeout(bringRefusalIntoView));
  if (!user) return; // What is stored waits until its writer has signed in again.

  function noteSubmitted(form) {
    submitted = { form, drafts: draftsOf(fields().filter((field) => field.form === form)) };
  }
  document.addEventListener("submit", (event) => event.defaultPrevented || noteSubmitted(event.target));

  addEventListener("pagehide", () => {
    if (submitted?.form.matches("[data-signs-out]")) return;
    const others = draftsOf(fields().filter((field) => field.form !== submitted?.form));
    const drafts = [...others, ...(submitted?.drafts ?? shown)];
    const left = { user, drafts, path: location.pathname, byForm: Boolean(submitted) };
    if (drafts.length) sessionStorage.setItem(STORE, JSON.stringify(left));
    submitted = null;
  });

  const left = JSON.parse(sessionStorage.getItem(STORE));
  sessionStorage.removeItem(STORE);
  // To follow a link is to leave the form on purpose.
  if (left?.user === user && (left.byForm || left.path === location.pathname)) giveBack(left.drafts);
  addEventListener("pageshow", (event) => event.persisted && sessionStorage.removeItem(STORE));

  document.addEventListener("htmx:beforeSwap", ({ detail }) => {
    const typed = fields().filter((field) => field.form !== submitted?.form);
    const drafts = typed.map((field) => [field, draftsOf([field])]);
    setTimeout(() => {
      giveBack(drafts.flatMap(([field, its]) => (field.isConnected ? [] : its)));
      if (detail.requestConfig.verb !== "get" && detail.shouldSwap) bringRefusalIntoView();
    });
  });

  document.addEventListener("htmx:beforeOnLoad", ({ detail }) => {
    if (detail.xhr.getResponseHeader("HX-Redirect")) noteSubmitted(detail.elt);
  });

  // htmx shows nothing of an error.
  for (const failure of ["htmx:responseError", "htmx:sendError"]) {
    document.addEventListener(failure, ({ detail, target }) => {
      if (detail.requestConfig.verb === "get") return;
      const page = new DOMParser().parseFromString(detail.xhr.responseText, "text/html");
      const reason = page.querySelector("[data-refusal]")?.textContent ?? notSent;
      say(target.closest("form") ?? target, reason, "fail", "alert").scrollIntoView({ block: "center" });
    });
  }
})();
