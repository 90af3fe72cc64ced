// Shows a note while the editor's text is not the data-logic that a result is about.

import { editor } from "./editor.js";

export default function (note) {
  const refresh = () => (note.isConnected ? (note.hidden = editor.text === note.dataset.logic) : stop());
  const stop = editor.onChange(refresh);
  refresh();
}
