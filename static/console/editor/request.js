// Opening a change request from the editor.

import { markEdited } from "../forms.js";

const ruleForm = document.getElementById("rule-form");
let button;

export default function (panel) {
  if (panel.dataset.opened) {
    markEdited(ruleForm, false); // the request keeps the text
    return location.assign(panel.dataset.opened);
  }
  const dialog = panel.querySelector("dialog");
  if (!dialog) return;

  // The button belongs with the other places that the editor's text can be sent, if this user has any.
  button?.remove();
  button = panel.querySelector("#request-change");
  const others = ruleForm.querySelector("[data-unsaved]")?.parentElement;
  if (button.matches(".primary")) others?.prepend(button);
  else others?.lastElementChild.before(button);
  panel.querySelector("[data-button-place]").hidden = Boolean(others);

  dialog.querySelector("form").elements.based_on.value ||= ruleForm.elements.based_on.value;
  if ("refused" in dialog.dataset) dialog.showModal();
}
