// The examples panel: its results follow the editor's text.

import { request } from "../fragments.js";
import { editor } from "./editor.js";

const PAUSE_MS = 400;
let panel, timer;

async function check() {
  const [logic, results] = [editor.text, panel.querySelector("[data-results]")];
  if (!results.querySelector("table")) return;
  const [answer] = await Promise.allSettled([request(panel.dataset.check, new URLSearchParams({ logic }))]);
  if (logic !== editor.text) return;
  // After a failure they stay faded, and the editor's own verdict says why.
  results.classList.toggle("stale", answer.status === "rejected");
  if (answer.status === "fulfilled") results.innerHTML = answer.value;
}

editor.onChange(() => {
  clearTimeout(timer);
  timer = setTimeout(check, PAUSE_MS);
});

export default function (root) {
  panel = root;
  root.querySelector("dialog[data-refused]")?.showModal();
  if (editor.text !== JSON.parse(root.querySelector("#checked-logic").textContent)) check();
}
