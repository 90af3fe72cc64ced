// The rule page's editor. Panels import `editor`; docs/extending-the-console.md describes it.

import * as cm from "../../vendor/codemirror/codemirror.js";
import { completer, ruleLanguage } from "./language.js";

const textarea = document.querySelector("#rule-editor textarea");
const listeners = new Set();

const view = new cm.EditorView({
  doc: textarea.value,
  extensions: [
    ruleLanguage,
    cm.lineNumbers(),
    cm.history(),
    cm.bracketMatching(),
    cm.closeBrackets(),
    cm.highlightActiveLine(),
    cm.highlightSpecialChars(),
    cm.placeholder("# For example:\nif $amount > 1000:\n    return !HOLD"),
    cm.autocompletion({ override: [completer(JSON.parse(document.getElementById("completions").textContent))], icons: false }),
    cm.keymap.of([
      { key: "Mod-Enter", run: () => true }, // left for the test panel
      { key: "Tab", run: cm.acceptCompletion },
      ...cm.closeBracketsKeymap,
      ...cm.defaultKeymap,
      ...cm.historyKeymap,
      ...(textarea.matches(":disabled") ? [] : [cm.indentWithTab]),
    ]),
    cm.EditorState.readOnly.of(textarea.matches(":disabled")),
    cm.EditorView.lineWrapping,
    cm.EditorView.contentAttributes.of({ "aria-label": "Logic" }),
    cm.EditorView.updateListener.of(({ docChanged }) => {
      if (!docChanged) return;
      textarea.value = editor.text;
      textarea.dispatchEvent(new Event("input", { bubbles: true }));
      for (const listener of listeners) listener(editor.text);
    }),
  ],
});
textarea.hidden = true;
textarea.after(view.dom);

// Lines and columns count characters from 1, as the server's do. CodeMirror counts UTF-16 units.
function offsetOf({ line, column }) {
  const { from, text } = view.state.doc.line(Math.min(line, view.state.doc.lines));
  return from + [...text].slice(0, column - 1).join("").length;
}

export const editor = {
  get text() {
    return view.state.doc.toString();
  },
  set text(insert) {
    view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert }, annotations: cm.isolateHistory.of("full") });
  },
  get cursor() {
    const { head } = view.state.selection.main;
    const { number, from } = view.state.doc.lineAt(head);
    return { line: number, column: [...view.state.sliceDoc(from, head)].length + 1 };
  },
  set cursor(place) {
    view.dispatch({ selection: { anchor: offsetOf(place) }, scrollIntoView: true });
    view.focus();
  },
  /** Call the listener with the text after each change. Returns a function that stops that. */
  onChange(listener) {
    listeners.add(listener);
    return () => listeners.delete(listener);
  },
};

/** Underline the server's problems, in place of any earlier ones. */
export function underline(problems) {
  const diagnostics = problems
    .filter(({ line }) => line)
    .map(({ message, line, column, end_line, end_column }) => {
      const from = offsetOf({ line, column: column ?? 1 });
      const to = offsetOf({ line: end_line ?? line, column: end_column ?? Infinity });
      return { from, to: Math.max(from, to), severity: "error", message };
    });
  view.dispatch(cm.setDiagnostics(view.state, diagnostics));
}
