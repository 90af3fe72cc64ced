// The test panel: its shortcut, a result that fades once it no longer describes the text, and an event that outlasts
// saving the rule.

import { editor } from "./editor.js";

const KEPT = "precedent.test-event";
let isTyped = false;

const fade = () => document.querySelector("[data-result]")?.classList.add("stale");

editor.onChange(fade);
document.addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
  if (key !== "Enter" || !(ctrlKey || metaKey)) return;
  document.getElementById("tab-test").click();
  document.getElementById("run-test").click();
});
document.addEventListener("submit", ({ target, submitter }) => {
  const leavesPage = !target.matches("[data-in-place]") && submitter?.closest("main, dialog");
  if (isTyped && leavesPage) sessionStorage.setItem(KEPT, document.getElementById("test_sample").value);
});

export default function (form) {
  const kept = sessionStorage.getItem(KEPT);
  sessionStorage.removeItem(KEPT);
  if (kept !== null) [form.elements.sample.value, isTyped] = [kept, true];
  form.addEventListener("input", () => {
    isTyped = true;
    fade();
  });
}
