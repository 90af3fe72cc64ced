// The rule page around its editor: the verdict while typing, and buttons that fit what is in the form.

import { markEdited } from "../forms.js";
import { load, request } from "../fragments.js";
import { editor, underline } from "./editor.js";

const PAUSE_MS = 300;

function line(tag, tone, text) {
  return Object.assign(document.createElement(tag), { className: tone, textContent: text });
}

function problemLine({ message, line: number, column }) {
  if (!number) return line("p", "bad", message);
  const button = Object.assign(line("button", "bad", `Line ${number}: ${message}`), { type: "button" });
  button.addEventListener("click", () => (editor.cursor = { line: number, column: column ?? 1 }));
  return button;
}

function checkWhileTyping(root, form) {
  const verdict = root.querySelector(".verdict");
  let timer;

  async function check() {
    const [logic, lane] = [editor.text, form.elements.lane.value];
    if (!logic.trim()) return verdict.replaceChildren();
    try {
      const { errors, warnings } = JSON.parse(await request(root.dataset.check, new URLSearchParams({ logic, lane })));
      if (logic !== editor.text || lane !== form.elements.lane.value) return;
      underline(errors);
      const lines = [...errors.map(problemLine), ...warnings.map((warning) => line("p", "warn", warning))];
      verdict.replaceChildren(...(errors.length ? [] : [line("p", "good", "The logic is valid.")]), ...lines);
    } catch (error) {
      verdict.replaceChildren(line("p", "plain", `Not checked. ${error.message}`));
    }
  }

  editor.onChange(() => {
    clearTimeout(timer);
    timer = setTimeout(check, PAUSE_MS);
  });
  form.elements.lane.addEventListener("change", check);
  check();
}

function followEdits(form) {
  const content = () => JSON.stringify([editor.text, ...["name", "description", "lane"].map((name) => form.elements[name]?.value)]);
  const saved = document.querySelector("[data-answers-post]") ? null : content();

  function refresh() {
    const isEdited = content() !== saved;
    markEdited(form, isEdited);
    for (const note of form.querySelectorAll("[data-unsaved]")) note.hidden = !isEdited;
    for (const button of form.querySelectorAll("[data-main-lane]")) button.disabled = form.elements.lane.value !== "main";
    // These serve what is stored, which is no longer what the user is looking at.
    for (const button of document.querySelectorAll("[data-offer^=promote], [data-offer=resume]")) {
      Object.assign(button, { disabled: isEdited, title: isEdited ? "Save your changes first" : "" });
    }
  }

  addEventListener("input", refresh);
  refresh();
}

// A button with data-runs="impact" opens that tab and presses its button.
async function runTool({ target }) {
  const name = target.closest("[data-runs]")?.dataset.runs;
  if (!name) return;
  const panel = document.getElementById(`panel-${name}`);
  if (!("loaded" in panel.dataset)) await load(panel);
  document.getElementById(`tab-${name}`).click();
  document.getElementById(`run-${name}`)?.click();
  panel.scrollIntoView({ block: "nearest" });
}

export default function (root) {
  const form = root.closest("form");
  checkWhileTyping(root, form);
  followEdits(form);
  form.addEventListener("click", runTool);
  document.addEventListener("formdata", ({ target, formData }) => {
    if (!target.matches("[data-with-editor]")) return;
    formData.set("logic", editor.text);
    for (const name of ["description", "lane"]) formData.set(name, form.elements[name].value);
  });
}
