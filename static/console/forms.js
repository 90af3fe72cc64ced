// Before a form is sent: asking first, refusing what the server would, and not losing what was typed.

import { load, submitInPlace } from "./fragments.js";

const edited = new Set(document.querySelectorAll("[data-answers-post] form[data-guarded]:has([role=alert])"));
let confirmed = null;
let leaving = null;

/** A button with data-preview offers that fragment inside its question. The fragment is sent the button's form. */
function offerPreview(dialog, submitter) {
  const [button, area] = [dialog.querySelector("[name=preview]"), document.getElementById("question-preview")];
  button.hidden = !submitter?.dataset.preview;
  area.hidden = true;
  area.replaceChildren();
  button.onclick = () => {
    const fragment = Object.assign(document.createElement("div"), { className: "stack" });
    area.append(fragment);
    [button.hidden, area.hidden] = [true, false];
    dialog.querySelector("[autofocus]").focus();
    load(fragment, submitter.dataset.preview, new FormData(submitter.form));
  };
}

/** Show a question in a dialog, and resolve to whether it was accepted. */
function ask(question, answer, submitter = null) {
  const dialog = document.getElementById("question");
  offerPreview(dialog, submitter);
  dialog.querySelector("p").textContent = question;
  dialog.querySelector("[value=yes]").textContent = answer;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

/** Say whether a form holds unsaved work, so that leaving the page asks first. */
export function markEdited(form, isEdited = true) {
  if (isEdited) edited.add(form);
  else edited.delete(form);
}

function isTooLarge(form) {
  const limit = Number(document.querySelector("[data-body-limit]")?.dataset.bodyLimit ?? Infinity);
  if (form.enctype === "multipart/form-data") return false;
  const body = String(new URLSearchParams(new FormData(form))).replaceAll("%0A", "%0D%0A");
  if (body.length <= limit) return false;
  ask(`This is more than the ${limit / 1024} KiB that can be sent at once. Send it in smaller parts.`, "OK");
  return true;
}

document.addEventListener("submit", async (event) => {
  const { target: form, submitter } = event;
  if (form.method === "dialog") return;
  if (submitter?.dataset.confirm && confirmed !== submitter) {
    event.preventDefault();
    if (await ask(submitter.dataset.confirm, submitter.textContent.trim(), submitter)) {
      confirmed = submitter;
      form.requestSubmit(submitter);
      confirmed = null;
    }
  } else if (isTooLarge(form)) {
    event.preventDefault();
  } else if ("inPlace" in form.dataset) {
    event.preventDefault();
    submitInPlace(form, submitter);
  } else {
    leaving = form;
  }
});

document.addEventListener("input", ({ target }) => {
  if (target.form?.matches("[data-guarded]")) markEdited(target.form);
});

addEventListener("beforeunload", (event) => {
  if ([...edited].some((form) => form !== leaving)) event.preventDefault();
  leaving = null;
});

// An input with data-only-if="kind=a,b" is shown only while its form's `kind` is a or b.
function showRelevantFields() {
  for (const input of document.querySelectorAll("[data-only-if]")) {
    const [name, values] = input.dataset.onlyIf.split("=");
    input.closest(".field").hidden = !values.split(",").includes(input.form.elements[name].value);
  }
}
document.addEventListener("change", showRelevantFields);
showRelevantFields();

// Enter would press the form's first button, which may lie outside the dialog and do something else.
document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("dialog input")) return;
  event.preventDefault();
  event.target.closest("dialog").querySelector(".btn.primary").click();
});
