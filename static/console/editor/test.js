// The test panel: its shortcut, and a result that fades once it no longer describes the text.

import { editor } from "./editor.js";

const fade = () => document.querySelector("[data-result]")?.classList.add("stale");

editor.onChange(fade);
document.addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
  if (key !== "Enter" || !(ctrlKey || metaKey)) return;
  document.getElementById("tab-test").click();
  document.getElementById("run-test").click();
});

export default function (form) {
  form.addEventListener("input", fade);
}
