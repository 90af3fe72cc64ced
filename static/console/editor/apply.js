// Puts an element's data-logic in the editor.

import { editor } from "./editor.js";

export default function (element) {
  editor.text = element.dataset.logic;
}
