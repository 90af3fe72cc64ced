// The numbers that can be tuned. The list follows the editor's text, and the choice follows its cursor.

import { load } from "../fragments.js";
import { editor } from "./editor.js";

const PAUSE_MS = 300;

export default function (list) {
  const radios = () => [...list.querySelectorAll("[name=number]")];
  let chosen = Number(list.dataset.chosen) || 0;
  let timer;

  function chooseAtCursor() {
    const { line, column } = editor.cursor;
    const radio = radios().find(({ dataset }) => Number(dataset.line) === line && dataset.from <= column && column <= dataset.to);
    if (radio) [radio.checked, chosen] = [true, Number(radio.value)];
  }

  async function refresh() {
    await load(list, list.dataset.url, new URLSearchParams({ logic: editor.text }));
    const radio = radios()[chosen] ?? radios()[0];
    if (radio) radio.checked = true;
    list.closest("form").querySelector("#run-tune").disabled = !radio;
  }

  const stop = editor.onChange(() => {
    clearTimeout(timer);
    if (list.isConnected) timer = setTimeout(refresh, PAUSE_MS);
    else stop();
  });
  Object.assign(document.getElementById("rule-editor"), { onclick: chooseAtCursor, onkeyup: chooseAtCursor });
  list.addEventListener("change", ({ target }) => (chosen = Number(target.value)));
  refresh().then(() => list.dataset.chosen || chooseAtCursor());
}
