// The test panel: its shortcut, a result that fades once it no longer describes the text, and an event that outlasts
// saving the rule.

import { editor } from "./editor.js";

const KEPT = "precedent.test-event";
const kept = JSON.parse(sessionStorage.getItem(KEPT));
sessionStorage.removeItem(KEPT);
let carried = kept?.page === document.referrer ? kept.text : null;
let isTyped = false;

const fade = () => document.querySelector("[data-result]")?.classList.add("stale");

editor.onChange(fade);
document.addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
  if (key !== "Enter" || !(ctrlKey || metaKey)) return;
  document.getElementById("tab-test").click();
  document.getElementById("run-test").click();
});
// On the window, so that whatever would stop the form from being sent has had its turn.
window.addEventListener("submit", ({ target, submitter, defaultPrevented }) => {
  if (!isTyped || defaultPrevented || target.method === "dialog" || !submitter?.closest("main, dialog")) return;
  sessionStorage.setItem(KEPT, JSON.stringify({ page: location.href, text: document.getElementById("test_sample").value }));
});

export default function (form) {
  isTyped ||= form.elements.sample.value !== form.elements.sample.defaultValue; // typed before this module had loaded
  if (carried !== null) [form.elements.sample.value, isTyped, carried] = [carried, true, null];
  form.addEventListener("input", () => {
    isTyped = true;
    fade();
  });
}
