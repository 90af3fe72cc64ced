// Parts of a page that load by themselves.
//
//   data-fragment="URL"   is filled from the URL; a hidden one waits for `load`
//   data-module="URL"     is passed to that module's default export, on the page or in a fragment
//   form[data-in-place]   is sent in the background, and the answer replaces its fragment's content
//   template[data-into]   in a fragment, fills the element of that id, wherever it is on the page

const EXCUSES = {
  403: "You may not do this, or the page has expired. Copy anything that you typed, and reload it.",
  404: "This no longer exists.",
};
const HELD_MS = 50;
const latest = new WeakMap();

/** The text of a successful answer. Any failure throws an error whose message is for the user. */
export async function request(url, body) {
  const token = document.querySelector("[name=csrfmiddlewaretoken]").value;
  const options = body ? { method: "POST", body, headers: { "X-CSRFToken": token } } : {};
  const response = await fetch(url, options).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  if (response.redirected && new URL(response.url).pathname.endsWith("/login/")) {
    throw new Error("Your session has ended. Sign in again in another tab, and what you typed here is kept.");
  }
  if (!response.ok) throw new Error(EXCUSES[response.status] ?? "Something went wrong on our side. Try again.");
  return response.text();
}

export function activate(root) {
  for (const template of root.querySelectorAll("template[data-into]")) {
    document.getElementById(template.dataset.into)?.replaceChildren(template.content);
  }
  for (const element of root.querySelectorAll("[data-module]")) {
    import(element.dataset.module).then((module) => module.default(element));
  }
  for (const fragment of root.querySelectorAll("[data-fragment]:not([hidden])")) load(fragment);
}

/** Fill a fragment, or fill it again. If that fails it keeps what it has, under the reason. */
export async function load(fragment, url = fragment.dataset.fragment, body = null) {
  const answer = request(url, body);
  latest.set(fragment, answer);
  fragment.ariaBusy = "true";
  const [result] = await Promise.allSettled([answer]);
  // A button that is replaced while it is held down never gets its click.
  while (fragment.querySelector("button:active, a:active")) await new Promise((done) => setTimeout(done, HELD_MS));
  if (latest.get(fragment) !== answer) return;
  fragment.ariaBusy = "false";
  if (result.status === "rejected") return complain(fragment, result.reason.message);
  fragment.innerHTML = result.value.trim();
  fragment.dataset.loaded = "";
  activate(fragment);
}

export async function submitInPlace(form, submitter) {
  const fragment = form.closest("[data-fragment]");
  const body = new FormData(form, submitter);
  const url = new URL(submitter?.getAttribute("formaction") ?? form.getAttribute("action") ?? fragment.dataset.fragment, location);
  const focused = document.activeElement.id;
  if (form.method === "get") url.search = new URLSearchParams(body);
  if (submitter) submitter.disabled = true;
  await load(fragment, url, form.method === "get" ? null : body);
  if (submitter) submitter.disabled = false;
  if (focused && document.activeElement === document.body) document.getElementById(focused)?.focus();
}

function complain(fragment, message) {
  fragment.querySelector("[data-complaint]")?.remove();
  const notice = Object.assign(document.createElement("div"), { className: "notice bad", role: "alert", textContent: message });
  notice.dataset.complaint = "";
  fragment.prepend(notice);
}
